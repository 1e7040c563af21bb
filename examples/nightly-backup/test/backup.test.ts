import { execFileSync } from 'node:child_process';
import { readdirSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { setUpCli } from '../../../apps/cli/test/support/run.ts';
import { folderWith, startScript } from '../../../test/support/program.ts';

const CRONTAB = join(import.meta.dirname, '../backup.crontab');

test('the crontab archives a folder for a night that was missed, and prunes old archives', async () => {
  const { json, place, statuses } = setUpCli();
  const from = folderWith({ 'día 1.txt': 'notes' });
  const to = folderWith({ 'backup-2001-01-01.tar.gz': '', 'other.txt': '' });
  for (const name of readdirSync(to)) utimesSync(join(to, name), 1e9, 1e9);
  const flags = [CRONTAB, '--attempts', '3', '--missed', 'latest', '--overlap', 'skip'];

  await json(['sync', ...flags]);
  await json('schedules backfill backup --from 2025-01-15 --to 2025-01-15');
  await json('schedules run-now prune');
  const worker = startScript('apps/cli/src/main.ts', ['worker', ...flags, ...place, '--once'], {
    BACKUP_FROM: from,
    BACKUP_TO: to,
  });
  expect(await worker.ended, worker.output()).toBe(0);

  expect(await statuses('backup')).toContain('succeeded');
  expect(readdirSync(to)).not.toContain('backup-2001-01-01.tar.gz');
  expect(readdirSync(to)).toContain('other.txt');
  const archive = join(to, 'backup-2025-01-15.tar.gz');
  expect(`${execFileSync('tar', ['-xzOf', archive])}`).toBe('notes');
});
