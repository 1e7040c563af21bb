export { runningRedisUrl } from './data-folder.ts';
export { nativeRedis } from './native-redis.ts';
export { freePort } from './ports.ts';
export { provideRedis } from './provide-redis.ts';
export { type LocalRedis, startRedis } from './start-redis.ts';
export { tether } from './tether.ts';
