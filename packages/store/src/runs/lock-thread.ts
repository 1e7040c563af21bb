import { MessageChannel, type MessagePort, Worker as Thread } from 'node:worker_threads';
import { messageOf } from '@duly/errors';
import { inlineScript } from '../inline-script.ts';
import { isCluster, startupNodes } from '../redis/client.ts';
import type { Connection } from '../redis/connection.ts';
import { forEachNode } from '../redis/nodes.ts';
import { installReadyCheck } from '../redis/ready-check.ts';
import type { Delivery } from './delivery.ts';
import { type LockPage, LockTable } from './lock-table.ts';

// Past this, the worker is taken to be in an endless loop, and its runs go to other workers.
const MAX_BLOCKED_MS = 10 * 60_000;

interface Settings {
  port: MessagePort;
  /** A counter that the main thread increments each time it renews the locks itself. */
  rounds: Int32Array;
  /** When the thread last renewed a lock, by `process.hrtime`, which all threads share. */
  renewedAt: BigInt64Array;
  lockMs: number;
  maxBlockedMs: number;
  leaseKey: string;
  nodes: unknown[] | undefined;
  options: object;
}

/** The functions that the thread shares with the main thread. It gets them as source text. */
const SHARED = { forEachNode, installReadyCheck };

type QueueName = { name: string; prefix: string };
/** Queues are numbered in the order of their messages. */
type Message = LockPage | QueueName;

/**
 * Renews a worker's locks and lease while a handler blocks its event loop. The thread starts with
 * the first run, and loads nothing and connects to nothing until it is needed.
 */
export class LockThread {
  readonly #rounds = new Int32Array(new SharedArrayBuffer(4));
  readonly #renewedAt = new BigInt64Array(new SharedArrayBuffer(8));
  #running: { thread: Thread; port: MessagePort } | undefined;
  readonly #table = new LockTable((page) => this.#post(page));
  readonly #queues: string[] = [];

  constructor(
    private readonly connection: Connection,
    private readonly worker: string,
    private readonly lockMs: number,
  ) {}

  /** Returns the function that takes the lock off the thread's list again. Call that only once. */
  add({ run, token, jobId }: Delivery): () => void {
    let number = this.#queues.indexOf(run.queue);
    if (number < 0) {
      number = this.#queues.push(run.queue) - 1;
      this.#post(this.connection.keys.queue(run.queue));
    }
    const row = this.#table.put(`${number} ${token} ${jobId}`);
    return () => this.#table.clear(row);
  }

  /** Shows that the main thread is not blocked. Call it four times in each lock duration. */
  touch(): void {
    Atomics.add(this.#rounds, 0, 1);
  }

  /** Milliseconds since the thread last renewed a lock. */
  get idleFor(): number {
    return Number(process.hrtime.bigint() - Atomics.load(this.#renewedAt, 0)) / 1e6;
  }

  async close(): Promise<void> {
    this.#running?.port.close();
    await this.#running?.thread.terminate();
  }

  #post(message: Message): void {
    this.#running ??= this.#start();
    this.#running.port.postMessage(message);
  }

  #start() {
    const { client, keys, logger } = this.connection;
    const { port1, port2 } = new MessageChannel();
    const workerData: Settings = {
      port: port2,
      rounds: this.#rounds,
      renewedAt: this.#renewedAt,
      lockMs: this.lockMs,
      maxBlockedMs: MAX_BLOCKED_MS,
      leaseKey: keys.of(`lease:${this.worker}`),
      nodes: isCluster(client) ? startupNodes(client) : undefined,
      options: cloneable(client.options) as object,
    };
    const options = { eval: true, execArgv: [], workerData, transferList: [port2] };
    const shared = Object.entries(SHARED).map(([name, code]) => `globalThis.${name} = ${code};`);
    const thread = new Thread([inlineScript(renewWhileBlocked), ...shared].join('\n'), options);
    thread.on('error', (error) =>
      logger.warn(
        { cause: messageOf(error) },
        'Locks cannot be renewed while a handler blocks the event loop, so such a run may start twice.',
      ),
    );
    thread.unref();
    return { thread, port: port1 };
  }
}

/** Copies a value without its functions and class instances, which cannot be sent to a thread. */
function cloneable(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(cloneable);
  if (typeof value === 'function') return undefined;
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  if (Object.getPrototypeOf(value) !== Object.prototype) return undefined;
  const entries = Object.entries(value).map(([key, entry]) => [key, cloneable(entry)]);
  return Object.fromEntries(entries.filter(([, entry]) => entry !== undefined));
}

/** The thread's main function. It is passed as source text, so it cannot use any import. */
function renewWhileBlocked(load: NodeJS.Require): void {
  const threads: typeof import('node:worker_threads') = load('node:worker_threads');
  const { port, rounds, renewedAt, lockMs, maxBlockedMs, leaseKey, nodes, options }: Settings =
    threads.workerData;
  const pages: LockPage[] = [];
  const names: QueueName[] = [];
  const queues = new Map<string, import('bullmq').Queue>();
  const unanswered = new Set<string>();
  let client: import('ioredis').Redis | import('ioredis').Cluster | undefined;
  let seen = -1;
  let seenAt = 0;
  let neededAt = 0;

  // One command for each key at a time, so that none pile up while Redis is away.
  function send(key: string, command: () => Promise<unknown> | undefined): void {
    if (unanswered.has(key)) return;
    unanswered.add(key);
    const forget = () => unanswered.delete(key);
    command()?.then(forget, forget);
  }

  function rowsOf({ lengths, bytes }: LockPage): string[] {
    return [...lengths].flatMap((length, index) => {
      const start = (index * bytes.length) / lengths.length;
      return length > 0 ? [Buffer.from(bytes.subarray(start, start + length)).toString()] : [];
    });
  }

  function connect() {
    const { Redis, Cluster }: typeof import('ioredis') = load('ioredis');
    const shared = globalThis as unknown as typeof SHARED;
    const opened = nodes ? new Cluster(nodes as string[], options) : new Redis(options);
    shared.forEachNode(opened, shared.installReadyCheck);
    return opened.on('error', () => {});
  }

  // Do not keep an idle connection, because a proxy could drop it before it is needed again.
  function disconnect(): void {
    client?.disconnect();
    client = undefined;
    queues.clear();
    unanswered.clear();
  }

  function renew(): void {
    neededAt = performance.now();
    client ??= connect();
    send(leaseKey, () => client?.pexpire(leaseKey, lockMs));
    const { Queue }: typeof import('bullmq') = load('bullmq');
    for (const row of pages.flatMap(rowsOf)) {
      const [, number, token = '', jobId = ''] = /^(\d+) (\S+) (.*)$/s.exec(row) ?? [];
      const { name, prefix } = names[Number(number)] ?? {};
      if (name === undefined || prefix === undefined) continue;
      const connection = client as import('bullmq').ConnectionOptions;
      const settings = { prefix, connection, skipVersionCheck: true, skipMetasUpdate: true };
      const queue = queues.get(prefix) ?? new Queue(name, settings).on('error', () => {});
      queues.set(prefix, queue);
      send(token + jobId, async () => {
        const sentAt = process.hrtime.bigint();
        const renewed = await queue.getBackend().extendLock(jobId, token, lockMs);
        if (renewed) Atomics.store(renewedAt, 0, sentAt);
      });
    }
  }

  setInterval(() => {
    for (;;) {
      const next = threads.receiveMessageOnPort(port);
      if (!next) break;
      const message: Message = next.message;
      if ('bytes' in message) pages.push(message);
      else names.push(message);
    }
    const round = Atomics.load(rounds, 0);
    if (round !== seen) [seen, seenAt] = [round, performance.now()];
    const blockedFor = performance.now() - seenAt;
    if (blockedFor > lockMs / 3 && blockedFor < maxBlockedMs) renew();
    else if (client && performance.now() - neededAt > lockMs / 3) disconnect();
  }, lockMs / 20);
}
