import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { newcomerEnv } from '../../support/fresh-clone.ts';

/** The output of a command that must end well, and by itself. */
export async function run([program, ...args]: string[], cwd: string, env = {}): Promise<string> {
  const options = { cwd, env: { ...process.env, ...newcomerEnv(env) }, timeout: 900_000 };
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
  return stdout;
}
