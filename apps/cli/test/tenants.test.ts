import { RateLimitError } from 'duly';
import { expect, test } from 'vitest';
import { setUpCli } from './support/run.ts';

test('tenants are set, paused and listed', async () => {
  const { duly, json } = setUpCli();
  expect((await duly('tenants set-defaults --concurrency 5')).out).toBe('Weight 1, 5 at once.\n');
  expect(await json('tenants get-defaults')).toEqual({ concurrency: 5 });
  await json('tenants set acme --weight 3 --rate 10/s');
  expect((await duly('tenants pause acme')).out).toBe('The tenant "acme" is paused.\n');
  expect((await duly('tenants list')).out).toMatch(/acme +paused +3 +5 at once, 10 in 1s/);
  await json('tenants resume acme');
  await json('tenants set acme --none');
  expect(await json('tenants get acme')).toEqual({
    name: 'acme',
    paused: false,
    weight: 1,
    concurrency: 5,
  });
  expect((await duly('tenants set acme')).code).toBe(2);
});

test("a tenant's run is enqueued, found, moved, held and let go", async () => {
  const { duly, json, work } = setUpCli();
  const enqueue = 'enqueue call --id r --tenant acme --at 2090-01-01T09:00 --tz Asia/Tokyo';
  expect(await json(enqueue)).toEqual({ runId: 'r', created: true });
  expect((await duly(enqueue)).err).toContain('No run was added');
  expect((await json('runs list --tenant acme')).items).toMatchObject([
    { dueAt: '2090-01-01T00:00:00.000Z' },
  ]);
  expect((await json('runs list --tenant other')).items).toEqual([]);
  expect((await duly('runs reschedule r')).code).toBe(2);
  expect((await duly('runs reschedule r --delay 0s')).out).toMatch(/^Run "r" is due at /);

  const errors = [new RateLimitError('Too many.', { after: '1h', scope: 'tenant' })];
  await work([{ name: 'call', run: () => errors[0] && Promise.reject(errors.pop()) }]);
  await expect
    .poll(async () => (await duly('holds list')).out)
    .toMatch(/call +tenant +acme .* Too many\./);
  expect((await duly('holds lift')).code).toBe(2);
  expect((await duly('holds lift --tenant acme')).out).toBe('Lifted 1 hold.\n');
  expect((await json('runs wait r')).status).toBe('succeeded');
});

test.each([
  ['--when-running queue', '--when-running needs --deduplicate.'],
  ['--max-delay 1m', '--max-delay needs --debounce.'],
  ['--debounce k --window 1m --max-delay 1s', 'debounce.maxDelay is shorter'],
  ['--deduplicate k --window 1m --when-running queue', 'only one of window and whenRunning'],
])('enqueue refuses %s', async (flags, message) => {
  expect((await setUpCli().duly(`enqueue job ${flags}`)).err).toContain(message);
});
