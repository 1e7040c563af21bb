import { createHash } from 'node:crypto';
import { unescape as decode } from 'node:querystring';
import { type Destination, SEND_TIMEOUT_MS } from './deliver.ts';
import { slackText } from './slack-text.ts';

/** Slack takes one message a second. */
const GAP_MS = 1000;
const MAX_RETRY_AFTER_MS = 600_000;

/** Posts `{ text }`. The URL is a secret, so Redis gets only its hash, and the log none of it. */
export function webhookDestination(given: URL): Destination {
  const url = Object.assign(new URL(given), { username: '', password: '' });
  const headers = new Headers({ 'Content-Type': 'application/json' });
  if (given.username || given.password) {
    const login = Buffer.from(decode(`${given.username}:${given.password}`));
    headers.set('Authorization', `Basic ${login.toString('base64')}`);
  }
  return {
    name: `webhook-${createHash('sha256').update(url.href).digest('hex').slice(0, 16)}`,
    label: 'The alert webhook',
    batch: 10_000,
    maxTries: Infinity,
    async send(alerts, dropped) {
      try {
        const response = await fetch(url, {
          method: 'POST',
          headers,
          body: JSON.stringify({ text: slackText(alerts, dropped) }),
          // A redirect would turn the POST into a GET, whose success says nothing.
          redirect: 'manual',
          signal: AbortSignal.timeout(SEND_TIMEOUT_MS),
        });
        response.body?.cancel().catch(() => {});
        if (response.ok) return { count: alerts.length, wait: GAP_MS };
        const asked = Math.round(Number(response.headers.get('Retry-After')) * 1000) || 0;
        const wait = Math.min(asked, MAX_RETRY_AFTER_MS);
        return { count: 0, failure: `It answered with status ${response.status}.`, wait };
      } catch (error) {
        // The error's message can quote the URL.
        const { name, cause } = error as Error & { cause?: { code?: string } };
        return { count: 0, failure: `It gave no answer (${cause?.code ?? name}).` };
      }
    },
  };
}
