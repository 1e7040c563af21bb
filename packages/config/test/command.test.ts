import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isRunning } from '../../../test/support/is-running.ts';
import { attempt, dollars, errorsOf, jobOf, load, runEntry } from './support/load.ts';

describe('a command job', () => {
  test("runs in its file's folder, and logs both streams", async () => {
    const { result, lines, folder } = await runEntry({ command: 'pwd; printf "a\\r\\nb\\rc" >&2' });
    expect(result).toEqual({ exitCode: 0 });
    expect(lines.sort()).toEqual([folder, 'a', 'b', 'c']);
  });

  test('passes an argument list to its program with no shell', async () => {
    const { lines } = await runEntry({ command: ['printf', '%s\\n', '$HOME; *', 'a b'] });
    expect(lines).toEqual(['$HOME; *', 'a b']);
  });

  test('takes cwd, stdin and env, which is merged with the defaults', async () => {
    const text =
      'defaults: { env: { A: a, B: b } }\njobs:\n  a: { command: cat - note; echo $A$B, cwd: sub, stdin: "in ", env: { B: c } }';
    const { jobs } = await load('jobs.yaml', text, { files: { 'sub/note': 'sub ' } });
    expect((await attempt(jobs[0]).ended).lines).toEqual(['in sub ac']);
  });

  test('fails with the exit code and the last line of stderr, or with the signal', async () => {
    const exited = await runEntry({ command: 'echo disk full >&2; echo done; exit 3' });
    expect(exited.error.message).toBe('The command exited with code 3: disk full');
    const killed = await runEntry({ command: 'kill -KILL $$' });
    expect(killed.error.message).toBe('The command was ended by SIGKILL.');
  });

  test('gets its input as data, in a variable and a file, and never on stdin', async () => {
    const input = '$(touch made) `touch made`; touch made';
    const command =
      'sh; echo "$DULY_INPUT"; cat "$DULY_INPUT_FILE"; echo; echo $DULY_RUN_ID $DULY_ATTEMPT $DULY_DUE_AT; echo $DULY_INPUT_FILE';
    const { lines, folder } = await runEntry({ command }, { input });
    expect(lines.slice(0, 3)).toEqual([
      `"${input}"`,
      `"${input}"`,
      'run-1 1 2027-01-01T00:00:00.000Z',
    ]);
    expect([join(folder, 'made'), lines[3]].filter(existsSync)).toEqual([]);
  });

  test('gets an input that is too large for a variable only in the file', async () => {
    const command = 'echo "[$DULY_INPUT]" $(wc -c < "$DULY_INPUT_FILE")';
    expect((await runEntry({ command }, { input: 'x'.repeat(500_000) })).lines).toEqual([
      '[] 500002',
    ]);
  });

  test('ends when its command exits, and leaves a daemon that it started running', async () => {
    const { result, lines } = await runEntry({ command: 'sleep 30 & echo $!' });
    expect(result).toEqual({ exitCode: 0 });
    expect(isRunning(Number(lines[0]))).toBe(true);
    process.kill(Number(lines[0]));
  });
});

describe('stopping a command', () => {
  test('sends TERM, so that it can clean up', async () => {
    const { job } = await jobOf({
      command: 'trap "echo cleaned; exit" TERM; echo up; while :; do sleep 0.05; done',
      killAfter: '20s',
    });
    const { lines, ended, abort } = attempt(job);
    await expect.poll(() => lines).toEqual(['up']);
    abort();
    expect((await ended).error.message).toBe('Stopped.');
    expect(lines).toContain('cleaned');
  });

  test('kills a grandchild that ignores TERM and has closed its output', async () => {
    const command = `sh -c 'trap "" TERM; echo $$; exec sleep 60 >&- 2>&-' & wait`;
    const { lines, ended, abort } = attempt((await jobOf({ command, killAfter: '100ms' })).job);
    await expect.poll(() => lines).toHaveLength(1);
    abort();
    await ended;
    await expect.poll(() => isRunning(Number(lines[0]))).toBe(false);
  });
});

describe("a command's output", () => {
  test("keeps its last lines in the run's log, and all of it in the log files", async () => {
    const text =
      'log: logs/all.log\njobs:\n  a: { command: seq 50000, log: a.log }\n  b: { command: echo b }';
    const { jobs, folder } = await load('jobs.yaml', text);
    const { lines } = await attempt(jobs[0]).ended;
    await attempt(jobs[1]).ended;
    expect(lines.slice(-999)).toEqual(
      Array.from({ length: 999 }, (_, index) => `${49_002 + index}`),
    );
    const leftOut = lines.filter((line) => /left out/.test(line));
    expect(leftOut.reduce((sum, line) => sum + Number.parseInt(line, 10) - 1, lines.length)).toBe(
      50_000,
    );

    const read = (name) => readFileSync(join(folder, name), 'utf8').trimEnd().split('\n');
    expect(read('a.log')).toHaveLength(50_002);
    expect(
      read('logs/all.log')
        .slice(-5)
        .map((line) => line.replace(/^\S+Z /, '')),
    ).toEqual([
      'a run-1 stdout: 50000',
      'a run-1 duly: Attempt 1 succeeded.',
      'b run-1 duly: Attempt 1 started.',
      'b run-1 stdout: b',
      'b run-1 duly: Attempt 1 succeeded.',
    ]);
  });

  test('is split into lines of bounded length, never inside a character', async () => {
    const { lines } = await runEntry(
      { command: 'cat long' },
      { files: { long: '😀é'.repeat(50_000) } },
    );
    expect(lines.join('')).toBe('😀é'.repeat(50_000));
    expect(lines.filter((line) => [...line].length > 2000 || !line.isWellFormed())).toEqual([]);
  });

  test('is still logged, with one warning, when its log file cannot be written', async () => {
    const { result, lines } = await runEntry({ command: 'echo a', log: 'jobs.json/log' });
    expect(result).toEqual({ exitCode: 0 });
    expect(lines).toEqual([expect.stringMatching(/log file cannot be written/), 'a']);
  });
});

describe.each([
  ['a shell line', (path) => `${path} now`],
  ['an argument list', (path) => [path, 'now']],
])('%s that cannot start', (_form, commandFor) => {
  test.each([
    ['a missing file', undefined, /There is no file \S+run.sh/],
    ['a missing execute permission', '#!/bin/sh\n', /chmod \+x \S+run.sh/],
    [
      'a missing interpreter',
      '#!/bin/nosuch\n',
      /interpreter \/bin\/nosuch, which is not installed/,
    ],
    ['an interpreter that env cannot find', '#!/usr/bin/env nosuch\n', /interpreter nosuch, which/],
    ['a CR in the #! line', '#!/bin/sh\r\necho\r\n', /ends in a carriage return/],
  ])('fails with an error that names %s', async (fault, script, message) => {
    const { job, folder } = await jobOf(
      { command: commandFor('./run.sh') },
      { files: script && { 'run.sh': script } },
    );
    if (fault === 'a missing execute permission') chmodSync(join(folder, 'run.sh'), 0o644);
    expect((await attempt(job).ended).error.message).toMatch(message);
  });

  test('fails with an error that names a missing folder', async () => {
    const { error } = await runEntry({ command: commandFor('ls'), cwd: 'gone' });
    expect(error.message).toMatch(/The folder \S+gone does not exist/);
  });
});

describe('a secret', () => {
  const env = {
    DB: 'hunter2 & more',
    API_TOKEN: 'tok-123456',
    URL: 'redis://:swordfish@localhost',
  };

  test('reaches the command, but is masked in its log and its error', async () => {
    const command = 'echo "$P" > got; echo "$P" $API_TOKEN $URL >&2; exit 1';
    const run = await runEntry(
      { command, env: { P: dollars('#{DB}') }, when: '@daily', log: 'log' },
      { env },
    );
    const masked = dollars('#{DB} #{API_TOKEN} redis://:#{URL}@localhost');
    expect(readFileSync(join(run.folder, 'got'), 'utf8')).toBe('hunter2 & more\n');
    expect(run.lines).toEqual([masked]);
    expect(run.error.message).toContain(masked);
    expect(
      readFileSync(join(run.folder, 'log'), 'utf8') + JSON.stringify(run.schedules),
    ).not.toMatch(/hunter2/);
  });

  test('is masked when it is written in two parts, at the end of a long line', async () => {
    const command = 'printf "%5000s" tok-12; sleep 0.05; echo 3456';
    expect((await runEntry({ command }, { env })).lines.join('').trim()).toBe(
      dollars('#{API_TOKEN}'),
    );
  });

  test('is masked in the path of a log file that cannot be written', async () => {
    const entry = { command: 'true', log: dollars('jobs.json/#{TENANT}/log') };
    const { lines } = await runEntry(entry, { env: { TENANT: 'hunter22' } });
    expect(lines).toEqual([expect.stringContaining(dollars('jobs.json/#{TENANT}'))]);
  });

  test('may have a default, and must otherwise be set', async () => {
    const { lines } = await runEntry({ command: ['echo', dollars('#{NONE:-x} $#{DB}')] }, { env });
    expect(lines).toEqual([dollars('x #{DB}')]);
    const text = dollars('jobs:\n  a:\n    command: ls\n    env:\n      P: #{NONE}\n');
    expect(await errorsOf('jobs.yaml', text)).toEqual([
      expect.stringMatching(/^5: The variable NONE is not set/),
    ]);
    expect((await load('jobs.yaml', text, { allowUnset: true })).warnings).toHaveLength(1);
  });
});
