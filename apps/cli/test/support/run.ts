import { PassThrough, Writable } from 'node:stream';
import { onTestFinished } from 'vitest';
import { setUp } from '../../../../test/support/duly.ts';
import { runCli } from '../../src/run-cli.ts';

/** Starts the command in this process. `closeStdout` does what `head` does to a pipe. */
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
  const closeStdout = (code = 'EPIPE') =>
    void stdout.destroy(Object.assign(new Error(code), { code }));
  onTestFinished(() => closeStdout());
  return { text, ended, closeStdout };
}

export function run(args: string[], options?) {
  return start(args, options).ended;
}

/** Splits a command line into arguments. Double quotes keep words together. */
export function words(line: string | string[]): string[] {
  if (Array.isArray(line)) return line;
  return [...line.matchAll(/"([^"]*)"(?=\s|$)|\S+/g)].map(([word, quoted]) => quoted ?? word);
}

/** Returns functions that run the command against this test's own prefix. */
export function setUpCli(options?) {
  const kit = setUp(options);
  const place = ['--redis', kit.redis, '--prefix', kit.prefix];
  const begin = (line, more?) => start([...words(line), ...place], more);
  const duly = (line, more?) => begin(line, more).ended;
  /** Runs a command with `--json` and parses its output. Throws if the command fails. */
  async function json(line, more?) {
    const { code, out, err } = await duly([...words(line), '--json'], more);
    if (code !== 0) throw new Error(`duly ${line} exited with ${code}: ${err}${out}`);
    return JSON.parse(out);
  }
  return { ...kit, place, begin, duly, json };
}
