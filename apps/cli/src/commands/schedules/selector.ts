import type { Selector } from '@duly/producer';
import type { Command } from 'commander';
import { exactlyOne } from '../../flag-values.ts';

export interface SelectorFlags {
  tag?: string;
  all?: true;
}

export function withSelectorFlags(command: Command): Command {
  return command
    .option('--tag <tag>', 'every schedule with this tag')
    .option('--all', 'every schedule');
}

/** Returns the id of one schedule, or a selector for many. */
export function targetOf(id: string | undefined, { tag, all }: SelectorFlags): string | Selector {
  exactlyOne({ "a schedule's id": id, '--tag': tag, '--all': all });
  return id ?? (tag === undefined ? { all: true } : { tag });
}
