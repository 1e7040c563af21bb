import { readFileSync } from 'node:fs';
import type { Command, Option } from 'commander';
import ts from 'typescript';
import { z } from 'zod';
import { ROUTES } from '../../apps/board/src/api/api.ts';
import { Cli } from '../../apps/cli/src/cli.ts';
import { createProgram } from '../../apps/cli/src/program.ts';
import { Terminal } from '../../apps/cli/src/terminal.ts';
import { ROOT } from '../workspace.ts';

/** Lists each command with its arguments, followed by its flags. */
export function commandLines(): string[] {
  return linesOf(createProgram(new Cli(new Terminal(process))), []);
}

function linesOf(command: Command, above: string[]): string[] {
  const path = [...above, [command.name(), ...command.aliases()].join('|')];
  const names = command.registeredArguments.map((one) => {
    const name = one.name() + (one.variadic ? '...' : '');
    return one.required ? `<${name}>` : `[${name}]`;
  });
  return [
    [...path, ...names].join(' '),
    ...command.options.map(flagLine),
    ...command.commands.flatMap((child) => linesOf(child, path)),
  ];
}

function flagLine({ flags, argChoices, defaultValue, envVar }: Option): string {
  const byDefault = defaultValue === undefined ? '' : `default ${JSON.stringify(defaultValue)}`;
  const notes = [argChoices?.join('|'), byDefault, envVar && `$${envVar}`].filter(Boolean);
  return `  ${[flags, ...notes].join('  ')}`;
}

/** Lists each route with the fields that it accepts. A `?` marks an optional field. */
export function routeLines(): string[] {
  return ROUTES.flatMap(({ method, path, name, query, body, returns, streams, status }) => [
    `${method.toUpperCase()} /api${path}  ${name}  ${status ?? (returns || streams ? 200 : 204)}`,
    ...Object.entries({ query, body }).flatMap(([part, shape]) =>
      shape ? [`  ${part}: ${fieldsOf(shape)}`] : [],
    ),
  ]);
}

function fieldsOf(shape: z.ZodType): string {
  if (shape instanceof z.ZodOptional || shape instanceof z.ZodDefault) {
    return fieldsOf(shape.unwrap() as z.ZodType);
  }
  if (!(shape instanceof z.ZodObject)) return `(${shape.type})`;
  return Object.entries<z.ZodType>(shape.shape)
    .map(([name, field]) => name + (field.safeParse(undefined).success ? '?' : ''))
    .join(', ');
}

/** Lists the environment variables that the source reads, or sets for command jobs. */
export function variableLines(): string[] {
  const files = ts.sys.readDirectory(ROOT, ['.ts'], [], ['apps/*/src', 'packages/*/src']);
  const naming = /\bDULY_[A-Z_]*[A-Z]\b|\bNO_COLOR\b|(?<=\benv(\.|\('))[A-Z][A-Z_]+/g;
  const names = files.flatMap((file) => readFileSync(file, 'utf8').match(naming) ?? []);
  return [...new Set(names)].sort();
}
