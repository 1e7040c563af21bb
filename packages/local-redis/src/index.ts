export { runningRedisUrl } from './data-folder.ts';
export { nativeRedis } from './native-redis.ts';
export { freePort } from './ports.ts';
export { type ProvidedRedis, type ProvideRedisOptions, provideRedis } from './provide-redis.ts';
export { type LocalRedis, type StartRedisOptions, startRedis } from './start-redis.ts';
export { type TetheredProcess, tether } from './tether.ts';
