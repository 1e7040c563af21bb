import { isRetried, type StoredRun } from '@duly/scheduling';
import type { StoredContext } from '@duly/store';
import type { Engine } from '../engine.ts';

/** Whether a one-off run has an id claim or a group, in which its outcome must be stored too. */
export function hasStoredContext({ data }: StoredRun): boolean {
  return data.claimed === true || data.groupId !== undefined;
}

/**
 * Reads a one-off run's group, and the outcome with which the run has already ended, if it has one.
 * An outcome from before a retry by hand is removed. A retry in Bull Board would not do that itself.
 */
export async function readContext({ store }: Engine, run: StoredRun): Promise<StoredContext> {
  const context = await store.outcomes.read(run);
  if (!context.outcome || !isRetried(context.outcome, run)) return context;
  if (run.data.claimed) await store.claims.reopen(run);
  if (run.data.groupId !== undefined) await store.groups.reopen(run.data.groupId, run);
  return { ...context, outcome: undefined };
}
