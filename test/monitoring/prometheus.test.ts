import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  EVENT_METRICS,
  GAUGES,
  prometheusName,
} from '../../packages/monitor/src/metrics/catalog.ts';
import { startWebhook } from '../../packages/monitor/test/support/alerts.ts';
import { samplesOf } from '../../packages/monitor/test/support/metrics.ts';
import { setUp } from '../support/duly.ts';
import { folderWith, ROOT, startScript } from '../support/program.ts';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const rules = parse(read('monitoring/rules.yml')).groups.flatMap((group) => group.rules);
const queries = JSON.parse(read('monitoring/dashboard.json')).panels.flatMap(({ targets }) =>
  targets.map(({ expr }) => expr),
);
const NAMES = Object.values({ ...EVENT_METRICS, ...GAUGES }).map(prometheusName);
const JOBS = `jobs:
  'a "good" one': { command: 'true', when: '@yearly', immediately: true }
  often: { command: 'true', when: every 200ms }
`;

function promtool(args, input?) {
  const { status, error, stdout, stderr } = spawnSync('promtool', args, { cwd: ROOT, input });
  if (error)
    throw new Error('promtool is missing. Add the folder that .ci/promtool prints to PATH.');
  expect(status, `${stdout}${stderr}`).toBe(0);
}

function startCommand(kit, args, env = {}) {
  const place = { REDIS_URL: kit.redis, DULY_PREFIX: kit.prefix };
  return startScript('apps/cli/src/main.ts', args, { ...place, ...env });
}

const scrape = async (url) => (await fetch(`${url}/metrics`)).text();

test('the alert rules are valid, and each fires when it should', () => {
  promtool(['check', 'rules', '--lint-fatal', 'monitoring/rules.yml']);
  promtool(['test', 'rules', 'test/monitoring/rules.test.yml']);
  const tested = read('test/monitoring/rules.test.yml').match(/(?<=alertname: )\w+/g);
  expect(new Set(tested)).toEqual(new Set(rules.map(({ alert }) => alert)));
});

test("the dashboard's queries are valid", () => {
  const records = queries.map((query, index) => ({
    record: `panel:${index}`,
    expr: query.replaceAll('$__rate_interval', '5m'),
  }));
  const file = JSON.stringify({ groups: [{ name: 'dashboard', rules: records }] });
  promtool(['check', 'rules', join(folderWith({ 'rules.yml': file }), 'rules.yml')]);
});

test('the manual lists every metric, and the manual, rules and dashboard name no unknown metric', () => {
  const namesIn = (text) => text.match(/\bduly_\w+/g).map((name) => name.replace(/_bucket$/, ''));
  expect(new Set(namesIn(read('docs/monitoring.md')))).toEqual(new Set(NAMES));
  const used = namesIn([...queries, ...rules.map(({ expr }) => expr)].join(' '));
  expect(NAMES).toEqual(expect.arrayContaining(used));
});

test('a board and a worker serve every metric in valid form, and the board alerts when the worker dies', async () => {
  const kit = setUp();
  const { url: webhook, lines } = await startWebhook();
  const alerts = {
    DULY_ALERT_WEBHOOK: webhook,
    DULY_ALERT_LATE_AFTER: '1s',
    DULY_ALERT_RECOVER_AFTER: '1s',
  };
  const file = join(folderWith({ 'jobs.yaml': JOBS }), 'jobs.yaml');
  const startWorker = () => startCommand(kit, ['worker', file, '--monitor-port', '0'], alerts);
  const [board, worker] = [startCommand(kit, ['board', '--port', '0'], alerts), startWorker()];
  const [, boardUrl] = await board.says(/The board is at ([^"]+)/);
  const [, workerUrl] = await worker.says(/Health and metrics are at ([^"]+)/);
  const both = () => Promise.all([boardUrl, workerUrl].map(scrape));
  await expect
    .poll(async () => new Set((await both()).join('').match(/(?<=^# TYPE )\w+/gm)))
    .toEqual(new Set(NAMES));
  for (const text of await both()) promtool(['check', 'metrics'], text);

  const alertLines = () => lines().filter((line) => /"often"/.test(line));
  worker.signal('SIGKILL');
  // If the worker died while sending an alert, the board waits for its 30 s lease to expire.
  const longWait = { timeout: 75_000 };
  await expect.poll(() => alertLines().at(-1), longWait).toMatch(/^🚨/);
  startWorker();
  await expect.poll(() => alertLines().at(-1), longWait).toMatch(/^✅.*has recovered/);
  expect(board.output() + worker.output()).not.toContain('SECRET');
});

test("a reload keeps the worker's port and counts, and --once sends its alert before it exits", async () => {
  const kit = setUp();
  const { url, lines } = await startWebhook();
  const file = join(folderWith({ 'jobs.yaml': JOBS }), 'jobs.yaml');
  const worker = startCommand(kit, ['worker', file], { DULY_MONITOR_PORT: '0' });
  const [, port] = await worker.says(/Health and metrics are at ([^"]+)/);
  const count = async () =>
    samplesOf(await scrape(port))[
      'duly_outcomes_total{job_name="a \\"good\\" one",queue="default",outcome="succeeded"}'
    ];
  await expect.poll(count).toBe(1);
  worker.signal('SIGHUP');
  await worker.says(/Reloaded[\s\S]*The worker has stopped/);
  await expect.poll(async () => (await fetch(`${port}/readyz`)).status).toBe(200);
  expect(await count()).toBe(1);
  worker.signal('SIGTERM');
  await worker.ended;

  const command = 'echo $DULY_ALERT_WEBHOOK >&2; exit 3';
  const bad = { command, when: '@yearly', immediately: true, retry: { attempts: 1 } };
  writeFileSync(file, JSON.stringify({ jobs: { bad } }));
  const flags = ['--once', '--log-metrics', '1h'];
  const once = startCommand(kit, ['worker', file, ...flags], { DULY_ALERT_WEBHOOK: url });
  await once.ended;
  expect(lines()).toContainEqual(expect.stringMatching(/"bad" has failed/));
  expect(once.output()).toMatch(/"job":"bad".*"failed":1.*Job metrics/);
  expect(once.output() + lines()).not.toContain('SECRET');
});

test('a ticker counts the slots that it records as missed', async () => {
  const kit = setUp();
  await kit.producer.schedules.set({ id: 'a', job: 'job', when: 'every 100ms' });
  const ticker = startCommand(kit, ['ticker', '--monitor-port', '0']);
  const [, url] = await ticker.says(/Health and metrics are at ([^"]+)/);
  await expect.poll(() => scrape(url)).toMatch(/outcome="missed"} [1-9]/);
  await expect.poll(async () => (await fetch(`${url}/readyz`)).status).toBe(200);
});
