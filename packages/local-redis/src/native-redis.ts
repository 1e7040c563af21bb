import { distribution } from './sources/distribution.ts';
import { onPath } from './sources/on-path.ts';

/**
 * A server's program and the environment to run it in, for tests that signal it or join it to
 * others. One in a container would do for neither.
 */
export async function nativeRedis(): Promise<{ file: string; env: NodeJS.ProcessEnv }> {
  const context = { env: process.env, log: () => {} };
  const server = await onPath('redis-server')
    .find(context)
    .catch(() => onPath('valkey-server').find(context))
    .catch(() => distribution.find(context));
  return { file: server.command({ dir: '', port: 0 })[0] as string, env: server.env };
}
