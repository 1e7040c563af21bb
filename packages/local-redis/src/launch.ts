import { lastLine } from './run-tool.ts';
import type { Server } from './sources/source.ts';
import { type TetheredProcess, tether } from './tether.ts';

const SETTINGS = ['--appendonly', 'yes', '--save', '', '--maxmemory-policy', 'noeviction'];
const START_TIMEOUT_MS = 60_000;
const KEPT_OUTPUT = 4000;

interface Launch {
  dir: string;
  port: number;
  args: readonly string[];
  scratch: string | undefined;
}

/** Starts `server` and resolves once it has loaded its data. Rejects with the server's last words. */
export async function launch(server: Server, options: Launch): Promise<TetheredProcess> {
  const command = [...server.command(options), ...SETTINGS, ...options.args];
  const running = tether(command, { env: server.env, scratch: options.scratch });

  // The server's own word, because an answer on the port could come from someone else's Redis.
  let output = '';
  let timer: NodeJS.Timeout | undefined;
  const failure = await new Promise<string | undefined>((resolve) => {
    const read = (chunk: Buffer) => {
      output += chunk;
      if (/Ready to accept connections/i.test(output)) resolve(undefined);
      output = output.slice(-KEPT_OUTPUT);
    };
    running.child.stdout?.on('data', read);
    running.child.stderr?.on('data', read);
    running.ended.then(() => resolve(lastLine(output) || 'it ended without a word'));
    timer = setTimeout(resolve, START_TIMEOUT_MS, `not ready in ${START_TIMEOUT_MS / 1000} s`);
  });
  clearTimeout(timer);
  if (failure === undefined) return running;
  await running.stop();
  throw new Error(failure);
}
