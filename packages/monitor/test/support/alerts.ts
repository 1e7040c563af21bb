import { once } from 'node:events';
import { createServer } from 'node:http';
import { defineJob } from 'duly';
import { startAlerts } from 'duly/worker';
import { expect, onTestFinished } from 'vitest';
import { setUp } from '../../../../test/support/duly.ts';

/** So short that a loaded machine causes `late` alerts. Tests therefore filter alerts by kind. */
export const QUICK = { lateAfter: 100, recoverAfter: 0 };

/** `setUp`, plus a job that calls `handler.next`, and functions to start and inspect alerts. */
export function setUpAlerts() {
  const kit = setUp();
  const { redis, prefix, logger, producer } = kit;
  const alerts = [];
  const handler = { next: () => {} };
  const job = defineJob({ name: 'job', retry: { attempts: 1 }, run: () => handler.next() });

  async function startAlerting(options = {}) {
    const onAlert = (alert) => alerts.push(alert);
    const running = await startAlerts({ redis, prefix, logger, onAlert, ...QUICK, ...options });
    onTestFinished(running.stop);
    return running;
  }

  /** Runs a schedule once. With a `message`, the run fails with that error. */
  async function runOnce(id, message?) {
    handler.next = () => (message ? Promise.reject(new Error(message)) : undefined);
    const run = await producer.schedules.runNow(id);
    await run.wait();
    return run;
  }

  const alertsOf = (kind) => alerts.filter((alert) => alert.kind === kind);
  const expectAlerts = (kind) =>
    expect.poll(() => alertsOf(kind).map(({ scheduleId, status }) => `${scheduleId} ${status}`));
  const yearly = (id, more = {}) => producer.schedules.set({ id, job, when: '@yearly', ...more });
  return { ...kit, alerts, handler, job, startAlerting, runOnce, alertsOf, expectAlerts, yearly };
}

/** A webhook on loopback. It answers with each of `statuses`, and from then on with 200. */
export function startWebhook(...statuses: number[]) {
  return startWebhookWith(() => ({ status: statuses.shift() }));
}

/** A webhook on loopback, for which `answer(text)` chooses `{ status, headers, reply }`. */
export async function startWebhookWith(answer) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    const { status = 200, headers, reply = request.url } = answer(body.text) ?? {};
    requests.push({ status, body, path: request.url, headers: request.headers });
    response.writeHead(status, { Location: '/elsewhere', ...headers }).end(reply);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const lines = () =>
    requests.flatMap(({ status, body }) => (status === 200 ? body.text.split('\n') : []));
  return { url: `http://127.0.0.1:${server.address().port}/T0P-SECRET`, requests, lines };
}
