// Starts a Redis and never stops it.
import { startRedis } from '../src/start-redis.ts';

const redis = await startRedis();
console.log(`serving ${redis.url}`);
