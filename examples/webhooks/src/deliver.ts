import { defineJob, PermanentError, RetryError, type RunContext } from 'duly';
import { z } from 'zod';

/** Each customer's URL. URLs come from your own records, so an event cannot choose its target. */
export type Endpoints = Map<string, string>;

export const deliver = defineJob({
  name: 'deliver-webhook',
  input: z.object({ customer: z.string(), event: z.json() }),
  // The backoff is 1 s, 2 s, 4 s and so on, up to an hour. All the attempts take about a day.
  retry: { attempts: 36, delay: '1s', maxDelay: '1h' },
  timeout: '10s',
  // These limits apply across all workers. A customer at its limit does not delay the others.
  limits: { key: ({ customer }) => customer, concurrency: 2, rate: { max: 20, per: '1s' } },

  async run({ customer, event }, ctx: RunContext<Endpoints>) {
    const url = ctx.shared.get(customer);
    if (!url) throw new PermanentError(`${customer} has no endpoint.`);
    const response = await fetch(url, {
      method: 'POST',
      // An event can be delivered twice, but always with the same idempotency key.
      headers: {
        'Content-Type': 'application/json',
        'Idempotency-Key': encodeURIComponent(ctx.runId),
      },
      body: JSON.stringify(event),
      redirect: 'manual',
      signal: ctx.signal,
    });
    await response.body?.cancel();
    const { ok, status, headers } = response;
    if (ok) return { status };

    const answer = `The endpoint answered ${status}.`;
    if (status < 500 && status !== 408 && status !== 429) throw new PermanentError(answer);
    const seconds = Math.min(Number(headers.get('Retry-After')), 3600);
    throw seconds > 0 ? new RetryError(answer, { after: seconds * 1000 }) : new Error(answer);
  },
});
