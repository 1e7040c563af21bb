import type { Core } from '@duly/producer';
import type { StoredLimits } from '@duly/store';
import type { Barrier } from './barrier.ts';
import type { Lifecycle } from './life/lifecycle.ts';
import type { Locks } from './locks.ts';
import type { Settings } from './options.ts';
import type { Permits } from './permits.ts';
import type { Persist } from './persist.ts';

/** What the parts of one worker share. */
export interface Runtime {
  id: string;
  core: Core;
  settings: Settings;
  lifecycle: Lifecycle;
  permits: Permits;
  locks: Locks;
  barrier: Barrier;
  persist: Persist;
  /** The limits of queues and of everything, as last heard. */
  limits: StoredLimits;
}
