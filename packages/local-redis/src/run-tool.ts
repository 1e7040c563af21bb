import { execFile } from 'node:child_process';

interface RunToolOptions {
  env: NodeJS.ProcessEnv;
  cwd?: string;
  /** Milliseconds. Default: 10 seconds. */
  timeout?: number;
}

/** Runs a program and returns its standard output. Rejects with a one-line message if it fails. */
export function runTool(
  [file, ...args]: readonly [string, ...string[]],
  { env, cwd, timeout = 10_000 }: RunToolOptions,
): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(file, args, { env: { ...env, LC_ALL: 'C' }, cwd, timeout }, (error, out, err) => {
      if (!error) return resolve(out);
      if (error.code === 'ENOENT') return reject(new Error(`${file} is not on PATH`));
      if (error.killed) return reject(new Error(`${file} did not finish in ${timeout / 1000} s`));
      reject(new Error(`${file} failed: ${lastLine(err || out || error.message)}`));
    });
  });
}

export function lastLine(text: string): string {
  return text.trim().split('\n').at(-1)?.trim() ?? '';
}
