import { expect, test } from 'vitest';
import { setUpCli } from './support/run.ts';

async function setUpThreeSchedules() {
  const kit = setUpCli();
  const schedule = (id, tags) => ({ id, job: 'job', when: '0 0 1 1 *', tags });
  await kit.producer.schedules.setMany([schedule('a', ['x']), schedule('b', ['x'])]);
  await kit.producer.schedules.sync([schedule('c', [])], { source: 'file' });
  const ids = async (flags = '') =>
    (await kit.json(`schedules list ${flags}`)).items.map(({ id }) => id);
  return { ...kit, ids };
}

test('set passes every option to the library, and create refuses an id in use', async () => {
  const { json, duly } = setUpCli();
  const flags = `--job report --when @daily --when "0 9 * * 1" --tz Asia/Tokyo --input null --tag x --tag y
    --start-at 2030-01-01 --end-at 2030-12-31 --except 2030-05-01 --days both --dst-gap skip --limit 9
    --description text --immediately --jitter 5s --missed all --overlap allow --start-within 1h --queue q
    --priority -2 --pause-after-failures 3 --keep-count 7 --alert-after-failures 2 --alert-no-success-for 26h`;
  expect(await json(`schedules set a ${flags}`)).toMatchObject({
    ...{ job: 'report', when: ['@daily', '0 9 * * 1'], timezone: 'Asia/Tokyo', input: null },
    ...{ tags: ['x', 'y'], startAt: '2029-12-31T15:00:00.000Z', endAt: '2030-12-31T14:59:59.999Z' },
    ...{
      except: ['2030-05-01'],
      days: 'both',
      dst: { gap: 'skip' },
      limit: 9,
      description: 'text',
    },
    ...{ immediately: true, jitter: '5s', missed: 'all', overlap: 'allow', startWithin: '1h' },
    ...{ queue: 'q', priority: -2, pauseAfterFailures: 3, keep: { count: 7 } },
    alert: { afterFailures: 2, noSuccessFor: '26h' },
  });
  expect((await json('schedules set b --when @daily --no-alert')).alert).toBe(false);
  expect(await duly('schedules create a --when @daily')).toMatchObject({
    code: 1,
    err: expect.stringMatching(/already/),
  });
  expect((await duly('schedules get a')).out).toMatch(/^timezone +Asia\/Tokyo$/m);
});

test('list filters and paginates schedules', async () => {
  const { duly, json, ids } = await setUpThreeSchedules();
  expect(await ids('--tag x')).toEqual(['a', 'b']);
  expect(await ids('--source file')).toEqual(['c']);
  const [, cursor] = /--cursor (\S+)/.exec((await duly('schedules list --limit 1')).err);
  expect(await ids(`--cursor ${cursor} --all`)).toEqual(['b', 'c']);
  expect(await duly('schedules list --state broken')).toEqual({
    code: 0,
    out: '',
    err: 'No schedules.\n',
  });
  expect(await json('schedules counts')).toMatchObject({ active: 3, total: 3 });
});

test('pause, resume and reschedule take an id, a tag or all', async () => {
  const { duly, json, ids } = await setUpThreeSchedules();
  expect((await duly('schedules pause --tag x')).out).toBe('Paused 2 schedules.\n');
  expect((await json('schedules pause c --note swap --for 1h')).pause.note).toBe('swap');
  expect((await duly('schedules resume a')).out).toMatch(
    /"a" is active\. Its next run is at .*-01-01/,
  );
  expect(await ids('--state paused')).toEqual(['b', 'c']);
  expect(await json('schedules resume --all')).toEqual({ count: 2 });
  await json('schedules reschedule b --delay 1m');
  expect((await json('schedules next')).id).toBe('b');
  const moved = await json('schedules reschedule b --at 2099-06-01T10:00');
  expect(moved.id).toBe('b');
  expect((await json('schedules next')).id).toBe('a');
});

test('remove asks for confirmation unless it is given an id', async () => {
  const { duly, json, ids } = await setUpThreeSchedules();
  expect(await duly('schedules remove --all')).toMatchObject({ code: 2 });
  const refused = await duly('schedules remove --tag x', { isTTY: true, stdin: 'no\n' });
  expect(refused.err).toMatch(/This removes 2 schedules: a, b\. Continue\? \[y\/N\]/);
  expect(await ids()).toEqual(['a', 'b', 'c']);
  expect(await json('schedules remove --source file --yes')).toEqual({ count: 1 });
  expect(await json('schedules remove a')).toEqual({ count: 1 });
  expect(await json('schedules remove --tag x', { isTTY: true, stdin: 'Yes\n' })).toEqual({
    count: 1,
  });
  expect(await ids()).toEqual([]);
});

test('run-now and backfill enqueue runs, which history shows', async () => {
  const { duly, json, work } = await setUpThreeSchedules();
  await work([{ name: 'job', run: (_input, ctx) => ctx.scheduleId }]);
  const ended = await json('schedules run-now --tag x --wait');
  expect(ended.map(({ result }) => result)).toEqual(['a', 'b']);
  expect(await json('schedules backfill c --from 2020-01-01 --to 2021-01-01')).toEqual({
    count: 2,
  });
  await expect
    .poll(async () => (await duly('schedules history c --status succeeded')).out)
    .toMatch(
      /^DUE .*\nFri 2021-01-01 00:00:00 UTC +succeeded .*\nWed 2020-01-01 00:00:00 UTC +succeeded /,
    );
});

test('an export can be imported under another prefix, even as UTF-16', async () => {
  const { duly, json } = await setUpThreeSchedules();
  await json('schedules pause a --note é');
  const stdin = Buffer.from(`\ufeff${(await duly('schedules export --tag x')).out}`, 'utf16le');
  const other = setUpCli();
  expect(await other.json('schedules import -', { stdin })).toEqual({
    added: ['a', 'b'],
    changed: [],
  });
  expect(await other.json('schedules get a')).toMatchObject({
    state: 'paused',
    pause: { note: 'é' },
  });
  expect(await other.duly('schedules import -', { stdin: '[\n{"id": "a"' })).toMatchObject({
    code: 2,
    err: expect.stringMatching(/stdin:2: This is not valid JSON/),
  });
});
