import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';

const DAY = 86_400_000;

// Created now, its slots all fall on today's weekday, which is excepted with the next in case
// midnight passes. Created three days ago, none does.
function weekly(id) {
  const today = new Date().getUTCDay();
  const except = [`* * * * ${today},${(today + 1) % 7}`];
  return { id, job: 'report', when: 'every 7 days at 09:00', except };
}

test('a schedule that is due from its creation can be set again when a new one would never be', async () => {
  const { schedules } = setUp().producer;
  const createdAt = Date.now() - 3 * DAY;
  await schedules.import([{ ...weekly('old'), progress: { createdAt, seek: true } }]);

  const again = await schedules.set(weekly('old'));
  expect(again).toMatchObject({ state: 'active', createdAt: new Date(createdAt) });
  expect(again.nextRunAt.getUTCDay()).toBe(new Date(createdAt).getUTCDay());
  expect(await schedules.sync([weekly('old')], { source: 'ops' })).toMatchObject({ added: [] });
});

test('a new schedule that would never be due is refused before any of its list is stored', async () => {
  const { schedules } = setUp().producer;
  const others = Array.from({ length: 300 }, (_, index) => ({
    id: `daily-${index}`,
    job: 'report',
    when: '@daily',
  }));
  await expect(schedules.sync([...others, weekly('new')], { source: 'ops' })).rejects.toMatchObject(
    {
      code: 'INVALID_WHEN',
      message: expect.stringMatching(/"new".*never/),
    },
  );
  expect((await schedules.counts()).total).toBe(0);
});
