import { expect, test } from 'vitest';
import { setUp } from '../support/duly.ts';
import { folderWith } from '../support/program.ts';
import { reportOf } from './support/report-of.ts';

test('input past each limit is refused at once under a 256 MB heap, and the limit is named', async () => {
  const { redis: url, prefix } = setUp();
  const settings = { url, prefix, folder: folderWith() };
  const refusals = await reportOf('oversized', settings, ['--max-old-space-size=256']);
  expect(refusals).toHaveLength(47);
  // This measures CPU time, because a busy machine does not inflate it.
  expect(refusals.filter((one) => !one.code || !one.namesLimit || one.cpuMs > 2000)).toEqual([]);
});
