import { expect, test } from 'vitest';
import { webhookDestination } from '../src/alerts/webhook.ts';
import { setUpAlerts, startWebhook, startWebhookWith } from './support/alerts.ts';

const NO_SUCCESS = { alert: { noSuccessFor: 1 } };

function backlog(length, messageOf = (index) => `Alert ${index}`) {
  return Array.from({ length }, (_, index) => ({
    id: `${index}`,
    kind: 'failed',
    status: 'firing',
    prefix: 'duly',
    scheduleId: `s${index}`,
    message: messageOf(index),
  }));
}
const linesOf = (alerts) => alerts.map(({ message }) => `🚨 [duly] ${message}`);

/** Sends as the delivery loop does, without its waits. Returns the alerts that remain unsent. */
async function drain(url, alerts, maxCalls = 60) {
  const destination = webhookDestination(new URL(url));
  let unsent = alerts;
  let failures = 0;
  for (let calls = 0; unsent.length > 0 && calls < maxCalls; calls++) {
    const { count, failure } = await destination.send(unsent, 0, failures);
    failures = failure ? failures + 1 : 0;
    unsent = unsent.slice(count);
  }
  return unsent;
}

test('a refused alert does not block later ones, and the log has the reply but not the URL', async () => {
  const { startAlerting, yearly, logs } = setUpAlerts();
  const { url, lines } = await startWebhookWith(
    (text) => text.includes('poison') && { status: 400, reply: 'invalid_payload at /T0P-SECRET' },
  );
  await startAlerting({ webhook: url });
  await yearly('poison', NO_SUCCESS);
  await expect.poll(() => JSON.stringify(logs)).toContain('status 400: invalid_payload at /***');
  await yearly('later', NO_SUCCESS);
  await expect
    .poll(lines)
    .toEqual([expect.stringMatching(/refused an alert/), expect.stringMatching(/"later"/)]);
  expect(logs.find(({ first }) => first).first).toContain('Schedule "poison" has had no success');
  expect(JSON.stringify(logs)).not.toContain('SECRET');
});

test.each([400, 413, 422])(
  'a batch refused with %i for its size arrives whole, in parts',
  async (status) => {
    const { url, lines } = await startWebhookWith((text) => text.length > 1000 && { status });
    const alerts = backlog(15, (index) => `${index} ${'x'.repeat(250)}`);
    expect(await drain(url, alerts)).toEqual([]);
    expect(lines()).toEqual(linesOf(alerts));
  },
);

test('a storm whose summary is too long arrives as one brief message', async () => {
  const { url, lines } = await startWebhookWith((text) => text.length > 200 && { status: 400 });
  const alerts = backlog(5000, () => 'x'.repeat(300));
  alerts[4000].kind = 'broken';
  expect(await drain(url, alerts, 1)).toEqual([]);
  expect(lines()).toEqual([
    '🚨 [duly] Schedule "s0" and 4998 more: "failed" alert firing.',
    '🚨 [duly] Schedule "s4000": "broken" alert firing.',
  ]);
});

test.each([400, 403, 500])(
  'only the alert whose text causes a %i loses its text',
  async (status) => {
    const { url, lines } = await startWebhookWith((text) => text.includes('Alert 5') && { status });
    const alerts = backlog(9);
    expect(await drain(url, alerts)).toEqual([]);
    expect(lines()).toEqual(
      linesOf(alerts).with(5, '🚨 [duly] Schedule "s5": "failed" alert firing.'),
    );
  },
);

test.each([302, 400, 401, 404, 410, 429, 503])(
  'a webhook that answers everything with %i loses no alert',
  async (status) => {
    const { url } = await startWebhookWith(() => ({ status }));
    expect(await drain(url, backlog(9), 10)).toHaveLength(9);
  },
);

test('an alert that is refused only once keeps its text', async () => {
  const { url, lines } = await startWebhook(400);
  await drain(url, backlog(1));
  expect(lines()).toEqual(linesOf(backlog(1)));
});

test('the search for an acceptable message resumes after each rate limit', async () => {
  let requests = 0;
  const { url, lines } = await startWebhookWith((text) =>
    requests++ % 2 === 1 ? { status: 429 } : /Alert 2|"s2"/.test(text) && { status: 400 },
  );
  const alerts = backlog(6);
  expect(await drain(url, alerts)).toEqual([]);
  expect(lines()).toEqual(linesOf(alerts).with(2, expect.stringMatching(/refused an alert/)));
});

test.each([
  [429, '90', 90_000],
  [429, 'Fri, 01 Jan 2021 00:01:30 GMT', 90_000],
  [503, 'Friday, 01-Jan-21 00:01:30 GMT', 90_000],
  [413, 'Fri Jan  1 00:01:30 2021', 90_000],
  [429, 'Sat Jan  2 00:00:00 2021', 600_000],
  [429, 'soon', 0],
])('a %i with Retry-After: %s is followed by a wait of %i ms', async (status, after, wait) => {
  const headers = { 'Retry-After': after, Date: 'Fri, 01 Jan 2021 00:00:00 GMT' };
  const { url, requests } = await startWebhookWith(() => ({ status, headers }));
  const sent = await webhookDestination(new URL(url)).send(backlog(4), 0);
  expect(sent).toMatchObject({ count: 0, wait });
  expect(requests).toHaveLength(1);
});

test('a long reply is truncated, and no part of the URL or its credentials is quoted', async () => {
  const reply = `No\n/T0P-SECRET?sig=a%2Fbcd a/bcd p@ss ${btoa('me:p@ss')} ${'x'.repeat(99_000)}`;
  const { url } = await startWebhookWith(() => ({ status: 404, reply }));
  const secretUrl = new URL(`${url.replace('//', '//me:p%40ss@')}?sig=a%2Fbcd`);
  const { failure } = await webhookDestination(secretUrl).send(backlog(1), 0);
  expect(failure).toMatch(/^It answered with status 404: No \/\*{3}\?sig=(\*{3} ){4}x{200,300}$/);
});
