import { z } from 'zod';
import { Definition } from './definition.ts';
import type { Outcome } from './outcome.ts';
import { Progress, type State } from './state.ts';

/** A schedule as read from Redis at `now`. This is the input of a transition. */
export interface Snapshot {
  id: string;
  now: number;
  /** A write based on this snapshot applies only if Redis still has this version. */
  version: string;
  /** Whether a definition is stored, even an unreadable one. */
  exists: boolean;
  definition: Definition | undefined;
  /** A removed schedule still has a state until its runs have ended. */
  state: State | undefined;
  /** The state's JSON, exactly as it is stored. */
  stateText: string | undefined;
  /** Why the definition or the state is unreadable. */
  damage: string | undefined;
}

export interface RecordedOutcome {
  outcome: Outcome;
  /** The record's stored text, which is needed to remove it from the history's sorted set. */
  entry: string;
}

/** A copy of a schedule that was removed because no worker declared it. It is kept for a day. */
export const Retired = z.object({ definition: Definition, progress: Progress });

export type Retired = z.infer<typeof Retired>;

/** The changes to commit to a schedule. This is the output of a transition. */
export interface ScheduleUpdate {
  before: Snapshot;
  /** `undefined` leaves the definition unchanged, and `null` removes it. */
  definition: Definition | null | undefined;
  /** `undefined` removes the state. */
  state: State | undefined;
  /** When a ticker should next process the schedule. */
  wakeAt: number | undefined;
  /** After this time the update must not be stored, even if the schedule is unchanged. */
  validUntil: number | undefined;
  /** Records to add to history. */
  outcomes: Outcome[];
  /** The stored text of a record to remove from history, because its run is being retried. */
  reopened: string | undefined;
  /** The copy to keep of a schedule that no worker declares. `null` deletes the copy. */
  retired: Retired | null | undefined;
  /** The limits to which history is trimmed. */
  keep: { count: number; age: number };
}
