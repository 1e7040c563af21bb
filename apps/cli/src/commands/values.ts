import { show } from '@duly/errors';
import { type Cli, jsonText } from '../cli.ts';
import { baseCommand, commandGroup, redisCommand } from '../define-command.ts';
import { EXIT } from '../exit-codes.ts';
import { integer, json } from '../flag-values.ts';

export function valuesCommand(cli: Cli) {
  const values = async () => (await cli.producer()).values;

  const get = redisCommand('get <key>', 'print a value as JSON', 'duly values get last-id').action(
    async (key: string) => {
      const value = await (await values()).get(key);
      if (value !== undefined) return cli.print(value, () => jsonText(value));
      cli.terminal.note(`The key ${show(key)} is not set.`);
      cli.exitCode = EXIT.notFound;
    },
  );

  const set = redisCommand('set <key>', 'store a value', `duly values set region '"eu"'`)
    .argument('<json>', undefined, json)
    .option('--ttl <duration>', 'expire the value after this long')
    .action(async (key: string, value: unknown, { ttl }: { ttl?: string }) => {
      await (await values()).set(key, value, { ttl });
      await cli.print(value, () => `The key ${show(key)} is set.`);
    });

  const increment = redisCommand(
    'increment <key>',
    'add to a stored integer, and print the sum',
    'duly values increment visits --by 5',
  )
    .option('--by <number>', 'what to add (default: 1)', integer)
    .action(async (key: string, { by }: { by?: number }) => {
      const sum = await (await values()).increment(key, by);
      await cli.print(sum, () => String(sum));
    });

  const remove = redisCommand('remove <key>', 'remove a value', 'duly values remove region');
  remove.action(async (key: string) => {
    const removed = await (await values()).remove(key);
    const outcome = removed ? 'removed' : 'not set';
    await cli.print({ removed }, () => `The key ${show(key)} was ${outcome}.`);
  });

  return commandGroup(
    baseCommand('values', "read and write handlers' stored values", 'duly values get last-id'),
    [get, set, increment, remove],
  );
}
