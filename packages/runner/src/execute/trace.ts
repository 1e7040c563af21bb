import { markFailed, operationAttributes, spanAttributes } from '@duly/engine';
import type { StoredRun } from '@duly/scheduling';
import { context, propagation, ROOT_CONTEXT, SpanKind, trace } from '@opentelemetry/api';
import type { AttemptOutcome } from './outcome.ts';

export interface AttemptSpan {
  /** Calls `work` with this span active, as the parent of the spans that `work` starts. */
  around<T>(work: () => T): T;
  end(outcome: AttemptOutcome): void;
}

/** Starts an attempt's span, as a child of the enqueue's. Undefined if no SDK is registered. */
export function traceAttempt(run: StoredRun, redisAddress: string): AttemptSpan | undefined {
  const { job, data, attemptsMade } = run;
  // The active context is not used, because it belongs to the code that started the worker.
  const parent = data.trace ? propagation.extract(ROOT_CONTEXT, data.trace) : ROOT_CONTEXT;
  // The messaging conventions ask for a link to the enqueue span even when it is the parent.
  const enqueued = trace.getSpanContext(parent);
  const options = {
    kind: SpanKind.CONSUMER,
    attributes: operationAttributes('attempt', run.queue, redisAddress),
    links: enqueued && [{ context: enqueued }],
  };
  const span = trace.getTracer('duly').startSpan(`attempt ${job}`, options, parent);
  if (!trace.isSpanContextValid(span.spanContext())) return undefined;
  span.setAttributes({ ...spanAttributes(run), 'duly.attempt': attemptsMade + 1 });
  return {
    around: (work) => context.with(trace.setSpan(parent, span), work),
    end(outcome) {
      span.setAttribute('duly.status', outcome.status);
      if ('error' in outcome) markFailed(span, outcome.error);
      span.end();
    },
  };
}
