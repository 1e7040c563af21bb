import { once } from 'node:events';
import { createServer } from 'node:http';
import { defineJob } from 'duly';
import { startAlerts } from 'duly/worker';
import { expect, onTestFinished } from 'vitest';
import { setUp } from '../../../../test/support/duly.ts';

/** So short that slots can be late on a loaded machine. Tests therefore ask for one kind of alert. */
export const QUICK = { lateAfter: 100, recoverAfter: 0 };

/** `setUp`, with a job that does as `acts` says, and a way to start and hear alerts. */
export function setUpAlerts() {
  const kit = setUp();
  const { redis, prefix, logger, producer } = kit;
  const alerts = [];
  const acts = { next: () => {} };
  const job = defineJob({ name: 'job', retry: { attempts: 1 }, run: () => acts.next() });

  async function watch(options = {}) {
    const onAlert = (alert) => alerts.push(alert);
    const running = await startAlerts({ redis, prefix, logger, onAlert, ...QUICK, ...options });
    onTestFinished(running.stop);
    return running;
  }

  /** Does one run of a schedule, which fails if there is a message. */
  async function runOnce(id, message?) {
    acts.next = () => (message ? Promise.reject(new Error(message)) : undefined);
    const run = await producer.schedules.runNow(id);
    await run.wait();
    return run;
  }

  const of = (kind) => alerts.filter((alert) => alert.kind === kind);
  const heard = (kind) =>
    expect.poll(() => of(kind).map(({ scheduleId, status }) => `${scheduleId} ${status}`));
  const yearly = (id, more = {}) => producer.schedules.set({ id, job, when: '@yearly', ...more });
  return { ...kit, alerts, acts, job, watch, runOnce, of, heard, yearly };
}

/** A webhook on loopback. It answers with each of `statuses`, and from then on with 200. */
export async function startWebhook(...statuses: number[]) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const body = JSON.parse(Buffer.concat(await request.toArray()).toString());
    const status = statuses.shift() ?? 200;
    requests.push({ status, body, path: request.url, headers: request.headers });
    response.writeHead(status, { Location: '/elsewhere' }).end(request.url);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const lines = () =>
    requests.flatMap(({ status, body }) => (status === 200 ? body.text.split('\n') : []));
  return { url: `http://127.0.0.1:${server.address().port}/T0P-SECRET`, requests, lines };
}
