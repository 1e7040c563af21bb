import { someOf } from '@duly/errors';
import type { Cli } from '../cli.ts';
import { baseCommand, commandGroup, redisCommand } from '../define-command.ts';
import { printList } from '../pagination.ts';
import { statusCell } from '../text/table.ts';
import { timeText } from '../text/time.ts';

export function workersCommand(cli: Cli) {
  const help = ['list the live workers', 'duly workers list'] as const;
  const list = redisCommand('list', ...help).action(async () =>
    printList(cli, {}, 'workers', (await cli.producer()).workers.list, {
      ID: ({ id }) => id,
      HOST: ({ host }) => host,
      PID: ({ pid }) => pid,
      STATE: ({ state }) => statusCell(state),
      RUNNING: ({ running, concurrency }) => `${running} of ${concurrency}`,
      STARTED: ({ startedAt }) => timeText(startedAt),
      QUEUES: ({ queues }) => someOf(queues, 5),
      JOBS: ({ jobs }) => someOf(jobs, 5),
    }),
  );
  return commandGroup(baseCommand('workers', ...help), [list]);
}
