import { describe, expect, test } from 'vitest';
import { latch } from '../../../test/support/duly.ts';
import { overlap } from '../src/commands/runs/logs.ts';
import { setUpCli } from './support/run.ts';

const echo = { name: 'echo', run: (input) => input };
const failing = (name, isFixed = () => false) => ({
  name,
  retry: { attempts: 1 },
  run() {
    if (!isFixed()) throw new Error('No disk.');
  },
});

test('a run is shown with the inner errors and causes of its error', async () => {
  const { duly, work } = setUpCli();
  const inner = [new Error('No disk.', { cause: 'full\x1b' }), new TypeError('No name.')];
  const run = () => Promise.reject(new AggregateError(inner, 'Both failed.'));
  await work([{ name: 'both', retry: { attempts: 1 }, run }]);
  const { out } = await duly('enqueue both --wait');
  expect(out.split('Both failed.\n')[1].split('\n')).toEqual([
    '  Inner error 1 of 2: Error: No disk.',
    '    Caused by: full\\u001b',
    '  Inner error 2 of 2: TypeError: No name.',
    '',
  ]);
});

describe('enqueue', () => {
  test('prints only the id, and says if no worker can take the run', async () => {
    const { duly, json } = setUpCli();
    expect(await duly('enqueue echo --id one --input [1] --priority 3 --queue q')).toEqual({
      code: 0,
      out: 'one\n',
      err: 'warning: The run is waiting. No worker is running.\n',
    });
    expect(await json('runs get one')).toMatchObject({ input: [1], priority: 3, queue: 'q' });
  });

  test('with --wait, exits with a code that says how the run ended', async () => {
    const { duly, json, work } = setUpCli();
    await work([echo, failing('bad')]);
    const stdin = '\ufeff{"a":"é"}';
    expect((await json('enqueue echo --input-file - --wait', { stdin })).result).toEqual({
      a: 'é',
    });
    expect(await duly('enqueue bad --wait')).toMatchObject({
      code: 1,
      out: expect.stringMatching(/^error +No disk\.$/m),
    });
    expect((await duly('enqueue echo --id late --queue idle --wait --timeout 20ms')).code).toBe(5);
    expect((await duly('runs cancel late --reason deploy')).out).toBe('Run "late" is cancelled.\n');
    expect(await duly('runs wait late')).toMatchObject({
      code: 1,
      out: expect.stringMatching(/deploy/),
    });
  });

  test.each([
    'echo --wait --timeout soon',
    'echo --timeout 1s',
    'echo --input {a:1}',
    'echo --debounce key',
    'echo --window 1s',
    'echo --many -',
    '--many - --delay 1s',
  ])('%s is refused, and adds no run', async (flags) => {
    const { duly, json } = setUpCli();
    expect((await duly(`enqueue ${flags}`)).code).toBe(2);
    expect((await json('runs list')).items).toEqual([]);
  });

  test('adds a list of runs, and deduplicates and debounces runs', async () => {
    const { json } = setUpCli();
    const stdin = JSON.stringify([
      { job: 'a', id: 'x' },
      { job: 'a', id: 'y' },
    ]);
    expect(await json('enqueue --many -', { stdin })).toEqual([
      { runId: 'x', created: true },
      { runId: 'y', created: true },
    ]);
    for (const input of [1, 2]) {
      await json(`enqueue b --deduplicate key --input ${input}`);
      await json(`enqueue c --debounce key --window 1h --input ${input}`);
    }
    expect((await json('runs list --job b')).items).toMatchObject([{ input: 1 }]);
    expect((await json('runs list --job c')).items).toMatchObject([{ input: 2 }]);
  });
});

test('retry requires an id, a filter or --all', async () => {
  const { duly, json, work } = setUpCli();
  let fixed = false;
  await work([failing('a', () => fixed), failing('b', () => fixed)]);
  await Promise.all(['a --id one', 'a', 'a', 'b'].map((run) => duly(`enqueue ${run} --wait`)));
  fixed = true;
  expect((await duly('runs retry')).code).toBe(2);
  expect((await json('runs retry one --wait')).status).toBe('succeeded');
  expect((await duly('runs retry one')).code).toBe(1);
  expect(await json('runs retry --job a --status failed --dry-run')).toEqual({ count: 2 });
  expect(await duly('runs retry --job a --status waiting')).toMatchObject({
    code: 2,
    err: expect.stringMatching(/status.*failed/),
  });
  expect(await json('runs retry --job a')).toEqual({ count: 2 });
  expect((await duly('runs list --status failed')).out).toMatch(
    /^DUE .*\n.* failed +b .* No disk\.\n$/,
  );
  expect(await json('runs retry --all')).toEqual({ count: 1 });
});

describe('logs', () => {
  test('are followed until the run ends, each line once', async () => {
    const { duly, begin, json, work } = setUpCli();
    const { open, opened } = latch();
    async function run(_input, ctx) {
      ctx.log.info('\x1b[31mfirst\x1b[0m');
      await opened;
      ctx.log.info('last');
    }
    await work([{ name: 'talk', run }]);
    await json('enqueue talk --id one');
    const following = begin('runs logs one --follow');
    await expect.poll(() => following.text.out).toContain('first');
    open();
    const { out, err } = await following.ended;
    expect(out).toMatch(/^\S+ INFO first\n\S+ INFO last\n$/);
    expect(err).toBe('The run has ended: succeeded.\n');
    expect((await duly('runs logs one')).out).toBe(out);
  });

  test.each([
    ['', 'ab', 0],
    ['aa', 'aaa', 2],
    ['abc', 'bcd', 2],
    ['abc', 'def', 0],
  ])('that were %j and are %j share %i lines', (known, lines, shared) => {
    expect(overlap([...known], [...lines])).toBe(shared);
  });
});

test('tail prints the events that match, until it reaches --count or its pipe closes', async () => {
  const { begin, json, work } = setUpCli();
  await work([echo, failing('bad')]);
  const counted = begin('runs tail --type failed --type message --count 2 --json');
  const endless = begin('runs tail --job bad');
  await expect.poll(() => counted.text.err + endless.text.err).toMatch(/Listening.*Listening/s);
  await json('enqueue echo --wait');
  await json('enqueue bad --id one');
  await json('publish deployed [7]');

  const lines = (await counted.ended).out
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.sort((a, b) => a.type.localeCompare(b.type))).toMatchObject([
    { type: 'failed', runId: 'one' },
    { type: 'message', topic: 'deployed', data: [7] },
  ]);
  await expect.poll(() => endless.text.out).toMatch(/failed +bad +one +attempt 1 .*No disk\./);
  endless.closeStdout();
  expect(await endless.ended).toMatchObject({ code: 0, out: expect.not.stringContaining('echo') });
});

test('a group is created, filled, released, awaited and cancelled', async () => {
  const { duly, json, work } = setUpCli();
  await work([echo]);
  expect((await duly('groups create g --hold')).out).toBe('g\n');
  await json('enqueue echo --group g');
  expect((await duly('groups wait g --timeout 50ms')).code).toBe(5);
  await json('groups release g');
  expect(await json('groups wait g')).toMatchObject({
    status: 'succeeded',
    runs: [{ job: 'echo' }],
  });
  await json('enqueue echo --group g --delay 1h');
  await json('groups cancel g --reason enough');
  expect((await duly('groups get g')).out).toMatch(/status +cancelled\nreason +enough\n\nDUE/);
});

test("a run's steps are listed, and it is sent messages", async () => {
  const { duly, json, work } = setUpCli();
  async function run(_, ctx) {
    await ctx.step('load\x1b', () => 7);
    await ctx.callMany('echo', [{ job: echo }, { job: echo }]);
    return [await ctx.receive('approved'), await ctx.receive('again', { topic: 'approved' })];
  }
  await work([{ name: 'pipeline', run }, echo]);
  await duly('enqueue pipeline --id a');
  await expect
    .poll(async () => (await duly('runs steps a')).out)
    .toMatch(
      /load\\u001b +step +succeeded +1.*\n.*2 of 2 children ended\n.*waiting .*topic "approved"/,
    );
  expect((await duly('runs send a approved 1 --id x')).out).toBe('Sent.\n');
  expect(await json('runs send a approved 2 --id x')).toEqual({ created: false });
  await duly('runs send a approved null');
  expect(await json('runs wait a')).toMatchObject({ result: [1, null] });
  expect((await json('runs steps a'))[0]).toMatchObject({ kind: 'step', result: 7 });
  expect(await duly('runs send a approved')).toMatchObject({
    err: expect.stringContaining('has ended'),
  });
});
