import { groupBy, type Start } from './journal.ts';

/** Checks that each slot has exactly one record, and that the journal confirms the record. */
export function* checkSlots({ id, slots, history, missed }, starts: Start[]) {
  const startsOf = groupBy(starts, ({ dueAt }) => dueAt);
  const indexes = new Map(slots.map((slot, index) => [slot, index]));
  const records = slots.map(() => []);
  for (const record of history) {
    const { dueAt, until = dueAt, count = 1 } = record;
    const [first, last] = [indexes.get(+dueAt), indexes.get(+until)];
    if (last - first + 1 !== count) {
      yield `not a slot: ${id} has a record of ${count} from ${+dueAt} to ${+until}`;
    }
    for (let index = first; index <= last; index++) records[index].push(record);
  }
  for (const dueAt of startsOf.keys()) {
    if (!indexes.has(dueAt)) yield `not a slot: ${id} started for ${dueAt}`;
  }

  for (const [index, slot] of slots.entries()) {
    const own = startsOf.get(slot) ?? [];
    const name = `${id} at ${slot}`;
    const statuses = records[index].map(({ status }) => status);
    if (new Set(own.map(({ runId }) => runId)).size > 1) yield `two runs: ${name}`;
    if (statuses.length === 0) yield `no outcome: ${name}`;
    else if (statuses.length > 1) yield `two outcomes: ${name} is ${statuses.join(' and ')}`;
    else yield* checkRecord(name, records[index][0], own);
    if (missed === 'all' && statuses.some((status) => ['missed', 'skipped'].includes(status))) {
      yield `left out: ${name} is ${statuses}, with missed: 'all'`;
    }
  }
}

/** Checks that the record of a run or a slot is final, and that it agrees with the journal. */
export function* checkRecord(name: string, record, starts: Start[]) {
  const { status = 'unknown', reason, error, result } = record ?? {};
  const returned = starts.filter(({ how }) => how === 'returned');
  if (status === 'succeeded') {
    if (returned.some(({ pid }) => pid === (result ?? pid))) return;
    yield `false record: ${name} succeeded, and no such handler returned`;
  } else if (status === 'missed' || status === 'skipped') {
    if (starts.length > 0) yield `false record: ${name} is ${status}, and it started`;
    if (!reason) yield `no reason: ${name} is ${status}`;
  } else if (status === 'failed') {
    if (error.code === 'RUN_INTERRUPTED' || starts.some(({ how }) => how === 'threw')) return;
    yield `false record: ${name} failed (${error.message}), and no handler threw`;
  } else if (status === 'cancelled') {
    // In these tests, only a schedule's `overlap: 'replace'` may cancel a run.
    if (!reason.includes('overlap: replace')) yield `lost: ${name} was cancelled. ${reason}`;
  } else yield `not ended: ${name} is ${status}`;
}
