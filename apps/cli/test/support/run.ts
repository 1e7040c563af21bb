import { PassThrough, Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { setUp } from '../../../../test/support/duly.ts';
import { runCli } from '../../src/index.ts';

/** Starts the command in this process. `hangUp` closes its stdout, as `head` would. */
export function start(args: string[], { stdin = '', isTTY = false, env = {} } = {}) {
  const text = { out: '', err: '' };
  const stream = (name) => {
    const write = (chunk, _encoding, done) => {
      text[name] += chunk;
      done();
    };
    return Object.assign(new Writable({ write }), { isTTY });
  };
  const stdout = stream('out');
  const input = Object.assign(new PassThrough().end(stdin), { isTTY });
  const ended = runCli(args, { stdin: input, stdout, stderr: stream('err'), env }).then((code) => ({
    code,
    ...text,
  }));
  const hangUp = (code = 'EPIPE') => void stdout.destroy(Object.assign(new Error(code), { code }));
  onTestFinished(() => hangUp());
  return { text, ended, hangUp };
}

export function run(args: string[], options?) {
  return start(args, options).ended;
}

/** A line's words. Double quotes keep one together. */
export function words(line: string | string[]): string[] {
  if (Array.isArray(line)) return line;
  return [...line.matchAll(/"([^"]*)"(?=\s|$)|\S+/g)].map(([word, quoted]) => quoted ?? word);
}

/** A prefix of this test's own, and the command aimed at it. */
export function setUpCli(options?) {
  const kit = setUp(options);
  const place = ['--redis', kit.redis, '--prefix', kit.prefix];
  const begin = (line, more?) => start([...words(line), ...place], more);
  const duly = (line, more?) => begin(line, more).ended;
  /** What a command that must work prints with `--json`. */
  async function json(line, more?) {
    const { code, out, err } = await duly([...words(line), '--json'], more);
    if (code !== 0) throw new Error(`duly ${line} exited with ${code}: ${err}${out}`);
    return JSON.parse(out);
  }
  return { ...kit, place, begin, duly, json };
}
