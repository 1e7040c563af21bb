import { messageOf } from '@duly/errors';
import { byKey } from '@duly/runtime';
import type { NewRun, StoredRun } from '@duly/scheduling';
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
 * Calls `add` inside one OpenTelemetry span for each run, and stores each span's context in its
 * run's data so that the worker can continue the trace. Without an SDK it only calls `add`.
 */
export function traceEnqueue<T>(
  runs: NewRun[],
  redisAddress: string,
  add: (runs: NewRun[]) => Promise<T>,
): Promise<T> {
  const tracer = trace.getTracer('duly');
  const spans: Span[] = [];
  const traced: NewRun[] = [];
  let inSpan = context.active();
  for (const run of runs) {
    const attributes = operationAttributes('enqueue', run.queue, redisAddress);
    const span = tracer.startSpan(`enqueue ${run.job}`, { kind: SpanKind.PRODUCER, attributes });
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
      for (const span of spans) markFailed(span, error);
      throw error;
    })
    .finally(() => {
      for (const span of spans) span.end();
    });
}

/** The `messaging.operation.type` of each operation that has a span. */
const OPERATION_TYPES = { enqueue: 'send', attempt: 'process' };

const serverAt = byKey((redisAddress) => {
  // The address of a cluster or of sentinels names no single server, so it does not match.
  const [, host, port, socket] = /^(?:([^\s/]+):(\d+)|(\/.+?))(?:\/\d+)?$/.exec(redisAddress) ?? [];
  return { address: host ?? socket, port: port === undefined ? undefined : Number(port) };
});

/** The attributes that OpenTelemetry's messaging conventions require at the start of a span. */
export function operationAttributes(
  operation: keyof typeof OPERATION_TYPES,
  queue: string,
  redisAddress: string,
) {
  const server = serverAt(redisAddress);
  return {
    'messaging.system': 'duly',
    'messaging.operation.name': operation,
    'messaging.operation.type': OPERATION_TYPES[operation],
    'messaging.destination.name': queue,
    'server.address': server.address,
    'server.port': server.port,
  } satisfies Attributes;
}

/** Records that a span's operation failed. `error.type` is the error's code, or else its name. */
export function markFailed(span: Span, error: unknown): void {
  const { code, name, message } = Object(error);
  const type = [code, name].find((value) => typeof value === 'string' && value !== '');
  // `_OTHER` is the conventions' value for an error that has no known type.
  span.setAttribute('error.type', type ?? '_OTHER');
  span.recordException(typeof message === 'string' ? (error as Error) : messageOf(error));
  span.setStatus({ code: SpanStatusCode.ERROR, message: message ?? messageOf(error) });
}

/** The attributes of every span of a run. The run's input is deliberately left out. */
export function spanAttributes(run: Pick<StoredRun, 'runId' | 'job' | 'data' | 'tenant'>) {
  return {
    'messaging.message.id': run.runId,
    'duly.job': run.job,
    'duly.due_at': new Date(run.data.dueAt).toISOString(),
    'duly.schedule': run.data.scheduleId,
    'duly.parent': run.data.parentId,
    'duly.group': run.data.groupId,
    'duly.tenant': run.tenant,
  } satisfies Attributes;
}
