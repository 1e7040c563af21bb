export * from './checks.ts';
export { counted, someOf } from './counted.ts';
export { DulyError, type ErrorCode, inContext } from './duly-error.ts';
export { hostAndPort, parseRedisUrl, type RedisUrlOptions, withoutPassword } from './redis-url.ts';
export { versionProblem } from './redis-version.ts';
export { messageOf, show } from './show.ts';
export { fullStack, isErrorLike, relatedErrors } from './stack.ts';
export { didYouMean, nearest } from './suggest.ts';
export { tlsAdvice, tlsFailure, tlsMismatchAdvice } from './tls-failure.ts';
