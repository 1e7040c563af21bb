// `pnpm worker [file]`: starts a worker on REDIS_URL, or else on the Redis of a running `pnpm dev`.
import { runningRedisUrl } from '@duly/local-redis';
import { workerCommand } from '@duly/worker';
import { EXAMPLE_JOBS, REDIS_DIR } from './workspace.ts';

await workerCommand(EXAMPLE_JOBS)
  .hook('preAction', async (command) => {
    const redis = command.opts().redis || (await runningRedisUrl(REDIS_DIR));
    if (!redis) {
      command.error('error: There is no Redis to join. Start `pnpm dev` first, or set REDIS_URL.');
    }
    command.setOptionValue('redis', redis);
  })
  .parseAsync();
