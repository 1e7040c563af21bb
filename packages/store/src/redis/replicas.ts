import { setTimeout as sleep } from 'node:timers/promises';
import { checkInteger, counted, DulyError, messageOf } from '@duly/errors';
import { LinkedList, within } from '@duly/runtime';
import { type Client, duplicateClient, isCluster } from './client.ts';
import type { Connection } from './connection.ts';
import { forEachNode } from './nodes.ts';

const TIMEOUT_MS = 5000;
/** As in lua/include/frame.lua. Another write that shares a marker may be confirmed later. */
const MARKER_MS = 30_000;
const RETRY_MS = 100;

/** The keys that a write may change: those of some queues and, with `shared`, the prefix's own. */
export interface WriteScope {
  queues?: string[];
  shared?: boolean;
}

/** Names what was written, and says what to do if it is not confirmed. */
type Describe<T> = (value: T) => { what: string; advice: string; runIds?: string[] };

interface Request {
  markers: string[];
  /** By `performance.now()`. */
  deadline: number;
  /** Why the replicas are not known to have the write. Undefined once they are. */
  problem: string | undefined;
  settle(): void;
}

export function isNotReplicated(error: unknown): error is DulyError {
  return error instanceof DulyError && error.code === 'NOT_REPLICATED';
}

export function replicaCountOf(given: unknown): number {
  if (given !== undefined) return checkInteger(given, 'replicas', 0);
  const text = process.env.DULY_REPLICAS || '0';
  return checkInteger(/^\d+$/.test(text) ? Number(text) : text, 'DULY_REPLICAS', 0);
}

/**
 * Waits until replicas have a write. `WAIT` blocks its connection, so it has one of its own, which
 * after a failover may lead to another server than the write did. It therefore first finds the write's
 * markers there, and changes their expiry. That gives `WAIT` a later write to wait for.
 */
export class Replicas {
  /** The requests that wait for the next `WAIT`, for each group of keys that has one in progress. */
  readonly #queued = new Map<string, Request[]>();
  readonly #calls = new LinkedList<Promise<unknown>>();
  #client: Client | undefined;
  #closedSockets = 0;
  #isClosed = false;

  constructor(
    private readonly connection: Connection,
    /** How many replicas must have a write. With 0, nothing waits. */
    readonly count: number,
  ) {}

  /** Does `write`, and waits for the replicas. Throws `NOT_REPLICATED` if they do not confirm it. */
  confirm<T>(scope: WriteScope, write: () => Promise<T>, describe: Describe<T>): Promise<T> {
    if (this.count === 0) return write(); // safeguard: wait-for-replicas
    const confirming = this.#confirm(scope, write, describe);
    const { remove } = this.#calls.add(confirming);
    confirming.then(remove, remove);
    return confirming;
  }

  /** Lets the writes in progress be confirmed. The connection is closed with the other duplicates. */
  async close(): Promise<void> {
    if (this.connection.client.status === 'ready')
      await within(TIMEOUT_MS, Promise.allSettled(this.#calls.toArray()));
    this.#isClosed = true;
  }

  async #confirm<T>(scope: WriteScope, write: () => Promise<T>, describe: Describe<T>): Promise<T> {
    const { keys, markers } = this.connection;
    const bases = (scope.queues ?? []).map((queue) => keys.ofQueue(queue, ''));
    const done = await markers.collect(scope.shared ? [...bases, keys.base] : bases, write);
    const problems = await Promise.all([...done.markers].map((entry) => this.#request(...entry)));
    const problem = problems.find((one) => one !== undefined);
    if (problem === undefined) return done.value;
    const { what, advice, runIds } = describe(done.value);
    const message = `${what} was written to Redis, but ${problem}. The write may stand all the same. ${advice}`;
    const error = new DulyError('NOT_REPLICATED', message);
    throw Object.assign(error, runIds && { runId: runIds[0], runIds });
  }

  /** Resolves to the reason why the markers are not confirmed, if they are not. */
  async #request(base: string, markers: string[]): Promise<string | undefined> {
    if (markers.length === 0) return undefined;
    const problem = `${counted(this.count, 'replica')} did not confirm it within 5 s`;
    const deadline = performance.now() + TIMEOUT_MS;
    const request: Request = { markers, deadline, problem, settle() {} };
    const settled = new Promise<void>((resolve) => {
      request.settle = resolve;
    });
    // Only on Cluster can two bases be on different servers.
    const group = isCluster(this.connection.client) ? base : '';
    const queued = this.#queued.get(group);
    if (queued) queued.push(request);
    else void this.#serve(group, [request]);
    await within(TIMEOUT_MS, settled);
    return request.problem;
  }

  /** Sends one `WAIT` at a time. The requests that arrive meanwhile share the next. */
  async #serve(group: string, queued: Request[]): Promise<void> {
    this.#queued.set(group, queued);
    await new Promise((resolve) => process.nextTick(resolve));
    while (queued.length > 0 && !this.#isClosed) {
      const requests = queued.splice(0).filter(({ deadline }) => deadline > performance.now());
      if (requests.length === 0) break;
      const open = await this.#wait(requests).catch(async (error) => {
        for (const request of requests)
          request.problem = `the wait for its replicas failed (${messageOf(error)})`;
        await sleep(RETRY_MS);
        return requests;
      });
      queued.unshift(...open);
    }
    for (const request of queued) request.settle();
    this.#queued.delete(group);
  }

  /** Settles the requests that it can, and returns the others. */
  async #wait(requests: Request[]): Promise<Request[]> {
    const client = this.#open();
    const markers = [...new Set(requests.flatMap((request) => request.markers))];
    const timeout = Math.max(Math.ceil((requests[0] as Request).deadline - performance.now()), 1);
    const closedBefore = this.#closedSockets;
    const pipeline = client.pipeline();
    for (const key of markers) pipeline.pexpire(key, MARKER_MS);
    const replies = (await pipeline.wait(this.count, timeout).exec()) ?? [];
    const error = replies.find(([failure]) => failure)?.[0];
    if (error) {
      // A pipeline does not follow a redirect to another node of a cluster, but this command does.
      await client.exists(markers[0] as string);
      throw error;
    }
    // ioredis sends an unanswered WAIT again on a new socket, where it has no write to wait for.
    if (this.#closedSockets !== closedBefore) return requests;

    const lost = new Set(markers.filter((_, index) => replies[index]?.[1] !== 1));
    const confirmed = Number(replies.at(-1)?.[1]);
    return requests.filter((request) => {
      if (request.markers.some((key) => lost.has(key))) {
        request.problem = 'a failover may have lost it since';
      } else if (confirmed >= this.count) request.problem = undefined;
      else return true;
      request.settle();
      return false;
    });
  }

  #open(): Client {
    if (this.#client) return this.#client;
    this.#client = duplicateClient(this.connection.client);
    forEachNode(this.#client, (node) => node.on('close', () => this.#closedSockets++));
    return this.#client;
  }
}
