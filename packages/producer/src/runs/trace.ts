import { messageOf } from '@duly/errors';
import type { NewRun, StoredRun } from '@duly/store';
import {
  type Attributes,
  context,
  propagation,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';

/** Does `add` in a span, and leaves the span's context with the run. With no SDK it only does `add`. */
export function traceEnqueue<T>(run: NewRun, add: (run: NewRun) => Promise<T>): Promise<T> {
  const span = trace.getTracer('duly').startSpan(`enqueue ${run.job}`, { kind: SpanKind.PRODUCER });
  if (!trace.isSpanContextValid(span.spanContext())) return add(run);
  span.setAttributes(spanAttributes(run));
  const inSpan = trace.setSpan(context.active(), span);
  const carrier: Record<string, string> = {};
  propagation.inject(inSpan, carrier);
  const traced = Object.keys(carrier).length > 0 ? { ...run.data, trace: carrier } : run.data;
  return context
    .with(inSpan, () => add({ ...run, data: traced }))
    .catch((error) => {
      span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) });
      throw error;
    })
    .finally(() => span.end());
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
