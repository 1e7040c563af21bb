import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { DulyError, messageOf, show } from '@duly/errors';
import type { Logger } from '@duly/runtime';
import type { Labels, Metric, Reading, Sink } from './catalog.ts';

/** A packet of this size fits in one Ethernet frame. */
const MAX_PACKET_BYTES = 1432;
const MAX_PENDING_PACKETS = 1000;
const FLUSH_AFTER_MS = 200;
const WARN_INTERVAL_MS = 600_000;

interface StatsdTarget {
  host: string;
  port: number;
  /** True if labels are sent as DogStatsD tags, and false if they become parts of the name. */
  tags: boolean;
}

function parseTarget(given: unknown): StatsdTarget {
  const address = /^(?:(statsd|dogstatsd):\/\/)?(?:([\w.-]+)|\[([\da-f:.]+)\])(?::(\d+))?$/i;
  const [, scheme, name, ipv6, port = 8125] =
    (typeof given === 'string' && address.exec(given)) || [];
  const host = name ?? ipv6;
  if (host && !/^\d+$/.test(host) && Number(port) > 0 && Number(port) < 65_536) {
    return { host, port: Number(port), tags: scheme?.toLowerCase() === 'dogstatsd' };
  }
  throw new DulyError(
    'INVALID_OPTION',
    `statsd must be an address such as "localhost:8125", or "dogstatsd://localhost:8125" for tags, but is ${show(given)}.`,
  );
}

/** Sends metrics over UDP, several lines to a packet. While the server is down, lines are lost. */
export class StatsdSink implements Sink {
  readonly #target: StatsdTarget;
  readonly #socket: Socket;
  readonly #sending = new Set<Promise<void>>();
  #lines: string[] = [];
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;
  #warnedAt = -Infinity;
  #closed = false;

  constructor(
    address: unknown,
    private readonly logger: Logger,
  ) {
    this.#target = parseTarget(address);
    this.#socket = createSocket(isIPv6(this.#target.host) ? 'udp6' : 'udp4').unref();
    this.#socket.on('error', (error) => this.#warn(error));
  }

  series(metric: Metric, labels: Labels): (value: number) => void {
    const [name, tags] = this.#nameOf(metric, labels);
    return metric.kind === 'counter'
      ? (value) => this.#add(`${name}:${value}|c${tags}`)
      : (value) => this.#add(`${name}:${Math.round(value * 1000)}|ms${tags}`);
  }

  report(readings: Reading[]): void {
    for (const { metric, labels, value } of readings) {
      const [name, tags] = this.#nameOf(metric, labels);
      this.#add(`${name}:${value}|g${tags}`);
    }
  }

  async close(): Promise<void> {
    this.#flush();
    this.#closed = true;
    await Promise.all(this.#sending);
    this.#socket.close();
  }

  /** StatsD has no escaping, so each character that could be syntax is replaced with `_`. */
  #nameOf(metric: Metric, labels: Labels): [name: string, tags: string] {
    const part = (label: string) => (labels[label] ?? '').replace(/[^\w-]/gu, '_');
    if (!this.#target.tags) return [[metric.name, ...metric.labels.map(part)].join('.'), ''];
    const tag = (label: string) => `${label}:${labels[label]?.replace(/[^\p{L}\p{N}./-]/gu, '_')}`;
    return [metric.name, `|#${metric.labels.map(tag).join(',')}`];
  }

  #add(line: string): void {
    if (this.#closed) return;
    const bytes = Buffer.byteLength(line) + 1;
    if (this.#bytes + bytes > MAX_PACKET_BYTES) this.#flush();
    this.#lines.push(line);
    this.#bytes += bytes;
    this.#timer ??= setTimeout(() => this.#flush(), FLUSH_AFTER_MS).unref();
  }

  #flush(): void {
    const packet = this.#lines.join('\n');
    clearTimeout(this.#timer);
    [this.#lines, this.#bytes, this.#timer] = [[], 0, undefined];
    // Each send needs a DNS lookup. If lookups hang, packets are dropped so that memory is bounded.
    if (packet === '' || this.#sending.size >= MAX_PENDING_PACKETS) return;
    const sent = new Promise<void>((resolve) => {
      this.#socket.send(packet, this.#target.port, this.#target.host, (error) => {
        if (error) this.#warn(error);
        resolve();
      });
    }).finally(() => this.#sending.delete(sent));
    this.#sending.add(sent);
  }

  #warn(error: Error): void {
    if (performance.now() - this.#warnedAt < WARN_INTERVAL_MS) return;
    this.#warnedAt = performance.now();
    this.logger.warn({}, `Metrics could not be sent to StatsD: ${messageOf(error)}`);
  }
}
