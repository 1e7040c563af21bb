export { checkKeys } from './check-keys.ts';
export { DulyError, type ErrorCode, inContext } from './duly-error.ts';
export { tooOld } from './old-redis.ts';
export { messageOf, show } from './show.ts';
export { didYouMean, nearest } from './suggest.ts';
