import { startMonitor } from 'duly/worker';
import { onTestFinished } from 'vitest';

/** A monitor that stops with the test. */
export async function monitorWith(options = {}) {
  const monitor = await startMonitor({ logger: false, ...options });
  onTestFinished(monitor.stop);
  return monitor;
}

/** Parses Prometheus's text format into values by series, without the label `prefix`. */
export function samplesOf(text: string): Record<string, number> {
  const lines = text.split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(
    lines.map((line) => {
      const at = line.lastIndexOf(' ');
      const series = line.slice(0, at).replace(/prefix="[^"]*",?/, '');
      return [series.replace('{}', ''), Number(line.slice(at))];
    }),
  );
}

/** Starts a monitor with a port. `probe` requests its three health paths. */
export async function probed() {
  const monitor = await monitorWith({ port: 0 });
  async function probe() {
    const paths = ['livez', 'readyz', 'healthz'];
    const [live, ready, health] = await Promise.all(paths.map((p) => fetch(`${monitor.url}/${p}`)));
    return `${live.status} ${ready.status} ${(await health.json()).status}`;
  }
  return { monitor, probe };
}
