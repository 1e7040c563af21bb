import type { Definition, Ending, Need } from '@duly/store';
import type { Judgement } from '../attempt/judge.ts';

/** What becomes of a delivery that starts no attempt. */
export type Exit =
  /** The run has this outcome. `news` says that nobody has been told of it yet. */
  | { kind: 'file'; ending: Omit<Ending, 'dueAt'>; news?: true }
  /** The run was withdrawn. */
  | { kind: 'discard' }
  | { kind: 'postpone'; ms: number; after?(): Promise<unknown> }
  /** It is for some other worker. */
  | { kind: 'bounce' }
  /** This worker starts nothing now. */
  | { kind: 'giveBack' }
  | { kind: 'lost' };

export interface Start {
  kind: 'start';
  /** The records show that no handler has been called for the run, or for its retry by hand. */
  fresh: boolean;
  schedule?: { definition: Definition | undefined; createdAt: number; isSlot: boolean };
}

/**
 * The records of one delivery, apart from its BullMQ job. They are written before that is filed,
 * so a run whose worker died between the two takes its outcome from them and is not done again.
 */
export interface Books {
  /** Gates that the run must pass before any other. Known after `review`. */
  readonly needs: Need[];
  /** When a run that is still waiting must be looked at again. */
  readonly deadline: number | undefined;
  /** Whatever can be said before the run takes a share of any limit. */
  review(): Promise<Exit | undefined>;
  /** Whether the run was withdrawn, for a worker that cannot begin it. */
  isVoid(): Promise<boolean>;
  /** With a `refusal`, the run is skipped for that reason. */
  begin(refusal: string | undefined): Promise<Exit | Start>;
  /** Says how the attempt counts, which a cancel that came meanwhile can change. */
  end(judgement: Judgement, lingers: boolean): Promise<Judgement>;
  endLingering(): Promise<void>;
  /** Leaves no timer. */
  close(): void;
}
