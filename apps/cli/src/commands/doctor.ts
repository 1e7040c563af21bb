import type { Cli } from '../cli.ts';
import { redisCommand } from '../define-command.ts';
import { EXIT } from '../exit-codes.ts';
import { alignColumns, statusCell } from '../text/table.ts';

export function doctorCommand(cli: Cli) {
  return redisCommand(
    'doctor',
    'check Redis, and find queues and jobs that no worker serves',
    'duly doctor --redis redis://localhost:6379',
  )
    .option('--strict', 'exit with 1 for a warning too')
    .action(async ({ strict }: { strict?: boolean }) => {
      const { examine } = await import('@duly/admin');
      // The logger is off, because the findings already include the connection's warnings.
      const { producer, store } = await cli.connect({ logger: false });
      const findings = await cli.terminal.progress('Checking', () => examine(producer, store));
      const failing = strict ? ['problem', 'warning'] : ['problem'];
      if (findings.some(({ status }) => failing.includes(status))) cli.exitCode = EXIT.failed;
      const rows = findings.map((found) => [statusCell(found.status), found.check, found.message]);
      await cli.print(findings, () => alignColumns(cli.terminal, rows));
    });
}
