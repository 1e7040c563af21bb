import { expect, test } from 'vitest';
import { setUp } from '../../../test/support/duly.ts';

const DAY = 86_400_000;

// The slots fall on the weekday of the schedule's creation. Today is excepted, as is tomorrow in
// case midnight passes. A schedule created now is never due, but one created three days ago is.
function weekly(id) {
  const today = new Date().getUTCDay();
  const except = [`* * * * ${today},${(today + 1) % 7}`];
  return { id, job: 'report', when: 'every 7 days at 09:00', except };
}

test('an existing schedule can be set again even if a new one with its options would never be due', async () => {
  const { schedules } = setUp().producer;
  const createdAt = Date.now() - 3 * DAY;
  await schedules.import([{ ...weekly('old'), progress: { createdAt, seek: true } }]);

  const again = await schedules.set(weekly('old'));
  expect(again).toMatchObject({ state: 'active', createdAt: new Date(createdAt) });
  expect(again.nextRunAt.getUTCDay()).toBe(new Date(createdAt).getUTCDay());
  expect(await schedules.sync([weekly('old')], { source: 'ops' })).toMatchObject({ added: [] });
});

test('a new schedule that would never be due is refused before anything in its list is stored', async () => {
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
