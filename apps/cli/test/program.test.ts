import { readFileSync } from 'node:fs';
import { describe, expect, inject, test } from 'vitest';
import { Cli } from '../src/cli.ts';
import { createProgram } from '../src/program.ts';
import { Terminal } from '../src/terminal.ts';
import { run, setUpCli, start, words } from './support/run.ts';

function commandPaths() {
  const walk = (command, path) => [
    path,
    ...command.commands.flatMap((child) => walk(child, [...path, child.name()])),
  ];
  const stream = { on() {} };
  const terminal = new Terminal({ stdout: stream, stderr: stream });
  return walk(createProgram(new Cli(terminal)), []);
}

describe('help', () => {
  test('has an example for every command', async () => {
    for (const path of commandPaths()) {
      const { code, out } = await run([...path, '--help']);
      expect(code).toBe(0);
      expect(out).toMatch(/\nExamples?:\n {2}duly /);
      expect(out.slice(out.indexOf('\nExample'))).toContain(`duly ${path.join(' ')}`);
    }
  });

  test('lists only commands that the manual documents', async () => {
    const page = readFileSync(new URL('../../../docs/command.md', import.meta.url), 'utf8');
    for (const path of commandPaths()) expect(page).toContain(`duly ${path.join(' ')}`);
  });

  test("gives the package's version", async () => {
    const manifest = readFileSync(new URL('../../../package.json', import.meta.url), 'utf8');
    expect(await run(['--version'])).toMatchObject({ out: `${JSON.parse(manifest).version}\n` });
  });
});

describe('the exit code', () => {
  test.each([
    ['schedules lst', 2, /Did you mean list/],
    ['schedules list --tga x', 2, /Did you mean --tag/],
    ['schedules list --limit 5000', 2, /at most 1000/],
    ['schedules pause', 2, /Give a schedule's id or --tag or --all/],
    ['schedules pause a --all', 2, /only one of/],
    ['board --port eighty', 2, /port .* whole number .*"eighty"/],
    ['board --port 0 --log-metrics often', 2, /--log-metrics/],
    ['dev --port eighty', 2, /port .* whole number .*"eighty"/],
    ['schedules get nope', 3, /no schedule "nope"/],
    ['schedules history nope', 3, /no schedule "nope"/],
    ['schedules remove nope', 3, /no schedule "nope"/],
    ['runs get nope', 3, /no run "nope"/],
    ['runs logs nope --follow', 3, /"nope"/],
    ['groups get nope', 3, /"nope"/],
  ])('of `%s` is %i', async (line, code, message) => {
    expect(await setUpCli().duly(line)).toEqual({
      code,
      out: '',
      err: expect.stringMatching(message),
    });
  });

  test('is 2 with no command', async () => {
    expect(await run([])).toMatchObject({ code: 2, err: expect.stringMatching(/^Usage: duly/) });
  });

  test('is 4 when Redis refuses, with an error as JSON that hides the password', async () => {
    const { host } = new URL(inject('redisUrl'));
    const redis = `redis://nobody:hunter2@${host}`;
    const { code, err } = await run(['queues', 'list', '--json', '--redis', redis]);
    expect(code).toBe(4);
    expect(JSON.parse(err).error).toEqual({
      code: 'REDIS_REFUSED',
      message: expect.stringContaining(host),
    });
    expect(err).not.toContain('hunter2');
  });

  test('is 4 when Redis refuses the board', async () => {
    const redis = `redis://nobody:wrong@${new URL(inject('redisUrl')).host}`;
    expect((await run(['board', '--port', '0', '--redis', redis])).code).toBe(4);
  });

  test('is 0 when the pipe is closed, and 1 when the disk is full', async () => {
    for (const [fault, code] of Object.entries({ EPIPE: 0, ENOSPC: 1 })) {
      const command = start(words('next @daily'));
      command.closeStdout(fault);
      expect((await command.ended).code).toBe(code);
    }
  });
});

describe('a table', () => {
  test('has colours only on a terminal, and not with NO_COLOR', async () => {
    const { duly } = setUpCli();
    await duly('schedules set a --when @daily');
    const coloured = async (options) =>
      (await duly('schedules list', options)).out.includes('\x1b[');
    expect(await coloured({ isTTY: true })).toBe(true);
    expect(await coloured({ isTTY: true, env: { NO_COLOR: '1' } })).toBe(false);
    expect(await coloured({})).toBe(false);
  });

  test('lines up wide characters, and shows control characters as text', async () => {
    const { duly, json, producer } = setUpCli();
    const note = 'a\x1b[2J\nb\x9b';
    for (const id of ['日本語', 'abcd'])
      await producer.schedules.set({ id, job: 'j', when: '@daily' });
    await producer.schedules.pause({ all: true }, { note });
    expect((await duly('schedules list')).out.split('\n')).toEqual([
      'ID      STATE   WHEN    ZONE  RUNS  NOTE',
      'abcd    paused  @daily  UTC   0     a\\u001b[2J\\nb\\u009b',
      '日本語  paused  @daily  UTC   0     a\\u001b[2J\\nb\\u009b',
      '',
    ]);
    expect((await json('schedules get abcd')).pause.note).toBe(note);
  });
});

test('long work shows its progress on a terminal', async () => {
  const { begin, work } = setUpCli();
  const command = begin('enqueue job --wait', { isTTY: true });
  await expect.poll(() => command.text.err).toMatch(/Waiting… \d+s/);
  await work([{ name: 'job', run() {} }]);
  const { code, err } = await command.ended;
  expect(code).toBe(0);
  expect(err.endsWith('\r\x1b[K')).toBe(true);
});
