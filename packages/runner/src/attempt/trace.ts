import { spanAttributes } from '@duly/producer';
import type { StoredRun } from '@duly/store';
import {
  context,
  propagation,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
} from '@opentelemetry/api';
import type { Judgement } from './judge.ts';

export interface AttemptSpan {
  /** Makes it the parent of whatever `work` starts. */
  around<T>(work: () => T): T;
  end(judgement: Judgement): void;
}

/** A span under that of the run's enqueue, or a root if it had none. With no SDK there is none. */
export function traceAttempt(run: StoredRun): AttemptSpan | undefined {
  const { job, data, attemptsMade } = run;
  // Not the active context, which is that of whoever started the worker.
  const parent = data.trace ? propagation.extract(ROOT_CONTEXT, data.trace) : ROOT_CONTEXT;
  const span = trace
    .getTracer('duly')
    .startSpan(`attempt ${job}`, { kind: SpanKind.CONSUMER }, parent);
  if (!trace.isSpanContextValid(span.spanContext())) return undefined;
  span.setAttributes({ ...spanAttributes(run), 'duly.attempt': attemptsMade + 1 });
  return {
    around: (work) => context.with(trace.setSpan(parent, span), work),
    end(judgement) {
      span.setAttribute('duly.status', judgement.status);
      if ('error' in judgement) {
        span.recordException(judgement.error);
        span.setStatus({ code: SpanStatusCode.ERROR, message: judgement.error.message });
      }
      span.end();
    },
  };
}
