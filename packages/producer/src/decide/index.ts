export { define } from './define.ts';
export type { Draft, Effect, Setting } from './draft.ts';
export { reasons } from './reasons.ts';
export { mustExist, runAtStart, runNow } from './requests.ts';
export { type AttemptEnd, endAttempt, endLingering } from './run-ends.ts';
export { begin, isOpen, isRetried, park, reopen, type Verdict } from './run-starts.ts';
export { confirm, sweep, toCheck } from './sweep.ts';
export { afterWrite, glance, type Step, transition } from './transition.ts';
export { end, remove, resume } from './withdraw.ts';
