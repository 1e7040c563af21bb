import { hostname, userInfo } from 'node:os';
import { expect, test } from 'vitest';
import { setUpCli } from './support/run.ts';

test("`changes list` shows who changed a schedule and from what, and tells the command's changes from code's", async () => {
  const { duly, json, producer } = setUpCli();
  const backup = { id: 'backup', job: 'backup', when: '0 2 * * *', tags: ['ops'] };
  await producer.schedules.set(backup);
  await producer.schedules.set({ ...backup, when: '0 3 * * *', input: { token: 'hunter2' } });
  await producer.schedules.set({ ...backup, id: 'other', tags: [] });
  await duly(['schedules', 'pause', '--tag', 'ops', '--note', 'Disk \x1b[31mfull']);

  const by = (via) => `${userInfo().username}@${hostname()} (${via}, process ${process.pid})`;
  const [, ...rows] = (await duly('changes list --schedule backup')).out.trimEnd().split('\n');
  expect(rows.map((row) => row.split(/ {2,}/).slice(1))).toEqual([
    [
      'schedules.pauseMany',
      by('command'),
      expect.stringMatching(/^the tag ops: Disk .*full; paused: false → true$/),
    ],
    [
      'schedules.set',
      by('code'),
      'when: "0 2 * * *" → "0 3 * * *"; input: token (values are not recorded)',
    ],
    ['schedules.set', by('code'), 'added; 0 2 * * *, in UTC'],
  ]);
  expect(rows.join()).not.toContain('\x1b');
  expect((await duly('changes list')).out).toMatch(/1 with the tag ops \(backup\).* other /s);
  expect(await json('changes list --schedule backup')).toEqual(
    JSON.parse(JSON.stringify(await producer.changes.list({ scheduleId: 'backup' }))),
  );
  expect(await duly('changes list --schedule unknown')).toMatchObject({
    code: 0,
    out: '',
    err: 'No changes.\n',
  });
});
