import { messageOf } from '@duly/errors';
import type { NewRun, StoredRun } from '@duly/store';
import {
  type Attributes,
  context,
  propagation,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';

/**
 * Does `add` in a span for each run, and leaves each span's context with its run. With no SDK it
 * only does `add`.
 */
export function traceEnqueue<T>(runs: NewRun[], add: (runs: NewRun[]) => Promise<T>): Promise<T> {
  const tracer = trace.getTracer('duly');
  const spans: Span[] = [];
  const traced: NewRun[] = [];
  let inSpan = context.active();
  for (const run of runs) {
    const span = tracer.startSpan(`enqueue ${run.job}`, { kind: SpanKind.PRODUCER });
    if (!trace.isSpanContextValid(span.spanContext())) return add(runs);
    spans.push(span.setAttributes(spanAttributes(run)));
    inSpan = trace.setSpan(context.active(), span);
    const carrier: Record<string, string> = {};
    propagation.inject(inSpan, carrier);
    const carries = Object.keys(carrier).length > 0;
    traced.push(carries ? { ...run, data: { ...run.data, trace: carrier } } : run);
  }
  return context
    .with(inSpan, () => add(traced))
    .catch((error) => {
      const status = { code: SpanStatusCode.ERROR, message: messageOf(error) };
      for (const span of spans) span.setStatus(status);
      throw error;
    })
    .finally(() => {
      for (const span of spans) span.end();
    });
}

/** What every span of a run says of it. Its input stays out. */
export function spanAttributes(run: Pick<StoredRun, 'runId' | 'job' | 'queue' | 'data'>) {
  return {
    'messaging.system': 'duly',
    'messaging.destination.name': run.queue,
    'messaging.message.id': run.runId,
    'duly.job': run.job,
    'duly.due_at': new Date(run.data.dueAt).toISOString(),
    'duly.schedule': run.data.scheduleId,
    'duly.parent': run.data.parentId,
    'duly.group': run.data.groupId,
  } satisfies Attributes;
}
