export { runningRedisUrl } from './data-folder.ts';
export { spawnOwned } from './owned-process.ts';
export { freePort } from './ports.ts';
export { provideRedis } from './provide-redis.ts';
export { type LocalRedis, startRedis } from './start-redis.ts';
