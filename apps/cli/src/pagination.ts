import type { Page, PageOptions } from '@duly/producer';
import { wholeNumber } from '@duly/worker';
import { type Command, Option } from 'commander';
import type { Cli } from './cli.ts';
import { type Columns, table } from './text/table.ts';

export interface PageFlags extends PageOptions {
  all?: boolean;
}

type List<Item> = (page: PageOptions) => Promise<Page<Item>>;

export function withPageFlags(command: Command): Command {
  return command
    .option('--limit <count>', 'the page size, up to 1000 (default: 100)', wholeNumber)
    .option('--cursor <cursor>', 'continue from an earlier page')
    .addOption(new Option('--all', 'show every page').conflicts('limit'));
}

export function allItems<Item>(cli: Cli, list: List<Item>, from?: string): Promise<Item[]> {
  return cli.terminal.progress('Reading', async (report) => {
    const { everyItem } = await import('@duly/admin');
    const items: Item[] = [];
    for await (const item of everyItem(list, from)) report(`${items.push(item)} so far`);
    return items;
  });
}

/** Prints one page, or every page with `--all`. `nouns` is for the message about an empty list. */
export async function printList<Item>(
  cli: Cli,
  { all, limit, cursor }: PageFlags,
  nouns: string,
  list: List<Item>,
  columns: Columns<Item>,
): Promise<void> {
  const page = all
    ? { items: await allItems(cli, list, cursor), cursor: undefined }
    : await cli.terminal.progress('Reading', () => list({ limit, cursor }));
  const { terminal } = cli;
  if (cli.flags.json || page.items.length > 0) {
    await cli.print(page, () => table(terminal, page.items, columns));
  }
  if (cli.flags.json) return;
  if (page.cursor) terminal.note(`There are more. Add --all, or --cursor ${page.cursor}`);
  else if (page.items.length === 0) terminal.note(`No ${nouns}.`);
}
