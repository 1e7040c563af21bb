import { type OwnedProcess, spawnOwned } from './owned-process.ts';
import { lastLine } from './run-tool.ts';
import type { Server } from './sources/source.ts';

const SETTINGS = ['--appendonly', 'yes', '--save', '', '--maxmemory-policy', 'noeviction'];
const START_TIMEOUT_MS = 60_000;
const MAX_OUTPUT_LENGTH = 4000;

interface LaunchOptions {
  dir: string;
  port: number;
  args: readonly string[];
  tempDir: string | undefined;
}

/** Starts `server` and resolves once it is ready. Rejects with its last line of output if it exits. */
export async function launch(server: Server, options: LaunchOptions): Promise<OwnedProcess> {
  const command = [...server.command(options), ...SETTINGS, ...options.args];
  const running = spawnOwned(command, { env: server.env, tempDir: options.tempDir });

  // Readiness is read from the server's output, since a reply on the port could be another Redis's.
  let output = '';
  let timer: NodeJS.Timeout | undefined;
  const failure = await new Promise<string | undefined>((resolve) => {
    const read = (chunk: Buffer) => {
      output += chunk;
      if (/Ready to accept connections/i.test(output)) resolve(undefined);
      output = output.slice(-MAX_OUTPUT_LENGTH);
    };
    running.child.stdout?.on('data', read);
    running.child.stderr?.on('data', read);
    running.ended.then(() => resolve(lastLine(output) || 'it exited without any output'));
    timer = setTimeout(resolve, START_TIMEOUT_MS, `not ready in ${START_TIMEOUT_MS / 1000} s`);
  });
  clearTimeout(timer);
  if (failure === undefined) return running;
  await running.stop();
  throw new Error(failure);
}
