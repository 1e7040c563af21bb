import { type RunRecord, type StepRecord, stepRecordsOf } from '@duly/engine';
import { shorten } from '@duly/errors';
import type { Producer } from '@duly/producer';
import { childrenOf, type StepState, type StoredCall } from '@duly/store';
import { previewOf } from './value-preview.ts';

/** The timeline has the first and the last steps, and some of those in each of the other states. */
const SHOWN = { first: 5, last: 20, failed: 15, open: 15, children: 5, messages: 20, topics: 20 };
/** This many children that have not ended are read, to show their status and what they wait for. */
const CHILDREN_READ = 10;
const TEXT_LENGTH = 300;
/** A run is large if it has more steps, messages and children than this, or more stored text. */
const LARGE = { items: 1000, length: 1_000_000 };

type Status = RunRecord['status'];

export interface ChildSummary {
  runId: string;
  job: string;
  /** Undefined for a child that has not ended and was not read. */
  status: Status | undefined;
  reason: string | undefined;
}

export async function summarizeSteps(producer: Producer, state: StepState, hasRunEnded: boolean) {
  const records = stepRecordsOf(state, hasRunEnded);
  const steps = shownPositions(records).map((position) => {
    const call = state.steps[position]?.call;
    const { result, error, children: _, ...step } = records[position] as StepRecord;
    return {
      ...step,
      position,
      result: previewOf(result, TEXT_LENGTH),
      error: error && errorText(error),
      children: call && summarizeChildren(call, state),
    };
  });
  const openChildren = steps
    .flatMap(({ children }) => children?.shown ?? [])
    .filter(({ status }) => status === undefined);
  await Promise.all(
    openChildren.slice(0, CHILDREN_READ).map(async (child) => {
      const record = await producer.runs.get(child.runId);
      if (record) Object.assign(child, outcomeOf(record));
    }),
  );
  const topics = records.flatMap(({ status, topic }) => (status === 'waiting' && topic) || []);
  return {
    steps,
    stepCount: records.length,
    stepCounts: countEach(records.map(({ status }) => status)),
    /** The topics on which the run waits for a message. */
    topics: [...new Set(topics)].slice(0, SHOWN.topics),
    unread: unreadMessages(state),
    /** A large run is costly to read, so the page polls it less often. */
    isLarge: isLarge(state),
  };
}

function shownPositions(records: StepRecord[]): number[] {
  const all = [...records.keys()];
  const withStatus = (status: string) => all.filter((at) => records[at]?.status === status);
  const shown = new Set([
    ...all.slice(0, SHOWN.first),
    ...all.slice(-SHOWN.last),
    ...withStatus('failed').slice(-SHOWN.failed),
    ...['running', 'retrying', 'waiting'].flatMap((open) => withStatus(open).slice(0, SHOWN.open)),
  ]);
  return all.filter((at) => shown.has(at));
}

/** Of many children, those that did not succeed are shown first, and then those that have not ended. */
function summarizeChildren(call: StoredCall, state: StepState) {
  const children = childrenOf(call).map(({ runId, job }): ChildSummary => {
    const outcome = state.children.get(runId);
    return { runId, job, status: undefined, reason: undefined, ...(outcome && outcomeOf(outcome)) };
  });
  const ended = children.filter(({ status }) => status !== undefined);
  const open = children.filter(({ status }) => status === undefined);
  const unsuccessful = ended.filter(({ status }) => status !== 'succeeded');
  const notable = [...unsuccessful.slice(0, SHOWN.children - Math.min(open.length, 2)), ...open];
  return {
    count: children.length,
    open: open.length,
    ended: countEach(ended.map(({ status }) => status as Status)),
    shown: children.length <= SHOWN.children ? children : notable.slice(0, SHOWN.children),
  };
}

function outcomeOf(run: { status: Status; reason?: string; error?: RunRecord['error'] }) {
  const { status, reason, error } = run;
  return { status, reason: reason?.slice(0, TEXT_LENGTH) ?? (error && errorText(error)) };
}

function errorText({ name, message }: { name: string; message: string }): string {
  return shorten(`${name}: ${message}`, TEXT_LENGTH);
}

function unreadMessages({ steps, messages }: StepState) {
  const received = new Set(steps.flatMap(({ message, refused = [] }) => [message, ...refused]));
  const unread = [...messages.entries()].filter(([number]) => !received.has(number));
  return {
    count: unread.length,
    shown: unread.slice(0, SHOWN.messages).map(([number, { at, topic, data }]) => ({
      number,
      at: new Date(at),
      topic,
      data: previewOf(data, TEXT_LENGTH),
    })),
  };
}

function isLarge({ steps, messages, children }: StepState): boolean {
  const items = [...steps, ...messages, ...children.values()];
  return items.length > LARGE.items || JSON.stringify(items).length > LARGE.length;
}

function countEach<Key extends string>(keys: Key[]): Partial<Record<Key, number>> {
  const counts: Partial<Record<Key, number>> = {};
  for (const key of keys) counts[key] = (counts[key] ?? 0) + 1;
  return counts;
}
