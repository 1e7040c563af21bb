import type { Readable } from 'node:stream';
import { messageOf } from '@duly/errors';
import { Problems } from './problems.ts';
import { decodeText, readBytes } from './read-text.ts';

/** Parses a JSON file, in any encoding that a jobs file may have. `limit` is in bytes. */
export async function readJson(name: string, stream: Readable, limit?: number): Promise<unknown> {
  const problems = new Problems(name);
  const text = withoutEditorSyntax(decodeText(await readBytes(stream, problems, limit), problems));
  if (text.trim() === '') problems.fail(undefined, 'The file is empty, but must hold JSON.');
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, position] = / at position (\d+)/.exec(messageOf(error)) ?? [];
    const line = position ? text.slice(0, Number(position)).split('\n').length : undefined;
    return problems.fail(line, `This is not valid JSON: ${messageOf(error).replace(/\s+/g, ' ')}.`);
  }
}

/**
 * Removes `//` comment lines, and a comma that ends the line before a closing bracket. Editors
 * allow both in JSON. A JSON string cannot contain a line break, so no string is changed.
 */
function withoutEditorSyntax(text: string): string {
  return text.replace(/(^|\n)[ \t]*\/\/[^\n]*/g, '$1').replace(/,(?=[ \t]*\n\s*[\]}])/g, '');
}
