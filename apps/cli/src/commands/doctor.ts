import type { Cli } from '../cli.ts';
import { redisCommand } from '../define-command.ts';
import { EXIT } from '../exit-codes.ts';
import { aligned, status } from '../text/table.ts';

export function doctorCommand(cli: Cli) {
  return redisCommand(
    'doctor',
    'check Redis, and find queues and jobs that no worker serves',
    'duly doctor --redis redis://localhost:6379',
  )
    .option('--strict', 'exit with 1 for a warning too')
    .action(async ({ strict }: { strict?: boolean }) => {
      const { examine } = await import('../doctor/examine.ts');
      // What the connection would warn of is among the findings.
      const { producer, store } = await cli.connect({ logger: false });
      const findings = await cli.terminal.progress('Checking', () => examine(producer, store));
      if (
        findings.some((found) => found.status === 'problem' || (strict && found.status !== 'ok'))
      ) {
        cli.exitCode = EXIT.failed;
      }
      await cli.print(findings, () =>
        aligned(
          cli.terminal,
          findings.map((found) => [status(found.status), found.check, found.message]),
        ),
      );
    });
}
