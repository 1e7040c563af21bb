import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { DulyError, messageOf, show } from '@duly/errors';
import type { Logger } from '@duly/job';
import type { Labels, Metric, Reading, Sink } from './catalog.ts';

/** Fits in one Ethernet frame. */
const MAX_PACKET_BYTES = 1432;
const SEND_AFTER_MS = 200;
const COMPLAIN_EVERY_MS = 600_000;

export interface StatsdTarget {
  host: string;
  port: number;
  /** Labels go as DogStatsD's tags, and not as parts of the name. */
  tags: boolean;
}

export function readStatsdTarget(given: unknown): StatsdTarget {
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

/** Sends lines over UDP, several to a packet. A server that is away costs only those lines. */
export class StatsdSink implements Sink {
  readonly #socket: Socket;
  readonly #sending = new Set<Promise<void>>();
  #lines: string[] = [];
  #bytes = 0;
  #timer: NodeJS.Timeout | undefined;
  #complainedAt = -Infinity;
  #closed = false;

  constructor(
    private readonly target: StatsdTarget,
    private readonly logger: Logger,
  ) {
    this.#socket = createSocket(isIPv6(target.host) ? 'udp6' : 'udp4').unref();
    this.#socket.on('error', (error) => this.#complain(error));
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
    this.#send();
    this.#closed = true;
    await Promise.all(this.#sending);
    this.#socket.close();
  }

  /** StatsD has no escapes, so whatever could mean something to it becomes `_`. */
  #nameOf(metric: Metric, labels: Labels): [name: string, tags: string] {
    const plain = (label: string) => (labels[label] ?? '').replace(/[^\w-]/gu, '_');
    if (!this.target.tags) return [[metric.name, ...metric.labels.map(plain)].join('.'), ''];
    const tag = (label: string) => `${label}:${labels[label]?.replace(/[^\p{L}\p{N}./-]/gu, '_')}`;
    return [metric.name, `|#${metric.labels.map(tag).join(',')}`];
  }

  #add(line: string): void {
    if (this.#closed) return;
    const bytes = Buffer.byteLength(line) + 1;
    if (this.#bytes + bytes > MAX_PACKET_BYTES) this.#send();
    this.#lines.push(line);
    this.#bytes += bytes;
    this.#timer ??= setTimeout(() => this.#send(), SEND_AFTER_MS).unref();
  }

  #send(): void {
    const packet = this.#lines.join('\n');
    clearTimeout(this.#timer);
    [this.#lines, this.#bytes, this.#timer] = [[], 0, undefined];
    // Each send looks the host up, and a resolver that hangs must not fill the memory.
    if (packet === '' || this.#sending.size >= 1000) return;
    const sent = new Promise<void>((resolve) => {
      this.#socket.send(packet, this.target.port, this.target.host, (error) => {
        if (error) this.#complain(error);
        resolve();
      });
    }).finally(() => this.#sending.delete(sent));
    this.#sending.add(sent);
  }

  #complain(error: Error): void {
    if (performance.now() - this.#complainedAt < COMPLAIN_EVERY_MS) return;
    this.#complainedAt = performance.now();
    this.logger.warn({}, `Metrics could not be sent to StatsD: ${messageOf(error)}`);
  }
}
