import type { RunRecord } from '@duly/engine';
import type { Producer, RunListOptions, UpcomingOptions } from '@duly/producer';

const LIMIT = 25;
const SCAN_LIMIT = 1000;
/** A search takes many requests, so each looks further. */
const SEARCH_LIMIT = 5000;
const PREVIEW_LENGTH = 120;

export type RunsPage = Awaited<ReturnType<typeof runsPage>>;

export async function runsPage(producer: Producer, filter: RunListOptions) {
  const scanLimit = filter.text === undefined ? SCAN_LIMIT : SEARCH_LIMIT;
  const { items, ...page } = await producer.runs.list({ ...filter, limit: LIMIT, scanLimit });
  const summaries = items.map((run) => runSummary(run, filter.text));
  return { ...page, items: summaries, isShort: items.length < LIMIT };
}

export async function upcomingPage(producer: Producer, options: UpcomingOptions) {
  const { items, cursor } = await producer.runs.upcoming({ ...options, limit: 2 * LIMIT });
  return { items: items.map((run) => runSummary(run)), cursor };
}

/** Leaves out the fields that may be large. `preview` is the part of the input around `text`. */
function runSummary(run: RunRecord, text = ''): RunRecord & { preview?: string } {
  const { input, result: _r, progress: _p, errors: _e, error, ...rest } = run;
  return {
    ...rest,
    error: error && { name: error.name, message: error.message.slice(0, 300) },
    preview: input === undefined ? undefined : excerpt(JSON.stringify(input), text),
  };
}

function excerpt(json: string, text: string): string {
  const found = text ? json.toLowerCase().indexOf(text.toLowerCase()) : 0;
  const start = found + text.length > PREVIEW_LENGTH ? Math.max(found - PREVIEW_LENGTH / 3, 0) : 0;
  const end = start + PREVIEW_LENGTH;
  return `${start > 0 ? '…' : ''}${json.slice(start, end)}${end < json.length ? '…' : ''}`;
}
