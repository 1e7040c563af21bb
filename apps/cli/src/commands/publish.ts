import type { Cli } from '../cli.ts';
import { redisCommand } from '../define-command.ts';
import { json } from '../flag-values.ts';

export function publishCommand(cli: Cli) {
  return redisCommand(
    'publish <topic>',
    'send a message to the current subscribers',
    `duly publish deployed '{"version":7}'`,
  )
    .argument('[json]', undefined, json)
    .action(async (topic: string, data: unknown) => {
      await (await cli.producer()).publish(topic, data);
      await cli.print({ topic, data }, () => 'Published.');
    });
}
