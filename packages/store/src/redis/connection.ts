import { DulyError, messageOf } from '@duly/errors';
import type { Logger } from '@duly/job';
import { checkFormat } from '../format.ts';
import type { Keys } from '../keys.ts';
import { addressOf, type Client, isCluster } from './client.ts';
import { RedisClock } from './clock.ts';
import { trackCopies } from './copies.ts';
import { gatherWrites } from './cork.ts';
import { Deadlines } from './deadlines.ts';
import { explain, isBadSetting, isRedisFault, unreachable, wayOutOf } from './failures.ts';
import { Outages } from './outages.ts';
import { serverFacts, serverWarnings } from './server-facts.ts';

/** Most commands do not read the format, so a call does that first if it has not been this lately. */
const RECHECK_FORMAT_MS = 10_000;

/** The one way to Redis for commands: bounded in time, checked for its format, with clear errors. */
export class Connection {
  readonly clock = new RedisClock();
  readonly address: string;
  /**
   * A worker's heartbeats read the format. Its other calls then need not wait for that, which on a
   * cluster would tie the locks of every queue to one node.
   */
  hasHeartbeat = false;
  readonly #deadlines = new Deadlines((excused) => this.#timedOut(excused));
  readonly #calls = new Set<Promise<unknown>>();
  readonly #outages: Outages;
  readonly #endCopies: () => void;
  #checking: Promise<void> | undefined;
  #connecting: Promise<void> | undefined;
  #usable = false;
  #recheckAt = 0;
  #lastError: unknown;
  #closed = false;

  constructor(
    readonly client: Client,
    readonly keys: Keys,
    readonly logger: Logger,
  ) {
    this.address = addressOf(client);
    this.#outages = new Outages(logger, this.address, isCluster(client));
    this.#endCopies = trackCopies(client);
    if (!isCluster(client)) gatherWrites(client);
    // Not 0, to which BullMQ would add.
    client.setMaxListeners(Infinity);
    client.on('error', (error: Error) => {
      // Failing to reach both addresses of `localhost` gives an error with no message.
      this.#lastError = error.message || (error as NodeJS.ErrnoException).code;
      if (isBadSetting(error)) this.#deadlines.failAll(this.#noteFailure(error));
      // One broken socket is no outage: a long block of the event loop is enough to time it out.
      else if (client.status !== 'ready' && !this.#closed) this.#outages.away(this.#why());
    });
    client.on('close', () => {
      this.#usable = false;
    });
    client.on('ready', () => {
      // ioredis goes on in database 0 when it cannot select the one that was asked for.
      if (!/DB index/.test(messageOf(this.#lastError))) this.#lastError = undefined;
    });
  }

  /** Fails within about four seconds. A write that was sent by then may still be applied. */
  call<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const call = this.#watch(work, false);
    const forget = () => this.#calls.delete(call);
    this.#calls.add(call);
    call.then(forget, forget);
    return call;
  }

  /** Waits for as long as Redis is away. For commands whose reply must not be dropped. */
  callPatiently<T>(work: (client: Client) => Promise<T>): Promise<T> {
    return this.#watch(work, true);
  }

  /** The clock, sampled now if it has not been lately. */
  async freshClock(): Promise<RedisClock> {
    // The call may sample it on its way, as it checks the format.
    if (this.clock.stale) await this.call(async () => this.clock.stale && this.#check());
    return this.clock;
  }

  /** Lets the calls under way end, which takes four seconds at most. */
  async close(): Promise<void> {
    if (this.client.status === 'ready') await Promise.allSettled(this.#calls);
    this.#closed = true;
    this.#deadlines.failAll(closed());
    if (this.client.status !== 'wait') this.client.disconnect();
    this.#endCopies();
  }

  #watch<T>(work: (client: Client) => Promise<T>, patient: boolean): Promise<T> {
    if (this.#closed) return Promise.reject(closed());
    return this.#deadlines.watch(async (abandoned) => {
      try {
        // Held back here and not in ioredis's queue, so that a call that has failed is never sent.
        if (!this.#usable || this.#isRecheckDue()) await this.#open();
        if (abandoned()) throw closed();
        const value = await work(this.client);
        this.#noteAnswer();
        return value;
      } catch (error) {
        throw this.#noteFailure(error);
      }
    }, patient);
  }

  async #open(): Promise<void> {
    const { client } = this;
    // Copies of a lazy client give up for good if their first try fails.
    client.options.lazyConnect = false;
    if (client.status === 'wait' || client.status === 'end') client.connect().catch(() => {});
    if (client.status !== 'ready') {
      this.#connecting ??= new Promise<void>((resolve) => client.once('ready', resolve)).then(
        () => {
          this.#connecting = undefined;
        },
      );
      await this.#connecting;
    }
    if (isBadSetting(this.#lastError)) throw new Error(messageOf(this.#lastError));
    await this.#check();
    this.#usable = true;
    this.#recheckAt = performance.now() + RECHECK_FORMAT_MS;
  }

  #isRecheckDue(): boolean {
    return !this.hasHeartbeat && performance.now() >= this.#recheckAt;
  }

  #check(): Promise<void> {
    this.#checking ??= checkFormat(this).finally(() => {
      this.#checking = undefined;
    });
    return this.#checking;
  }

  #timedOut(excused: boolean): DulyError {
    if (!excused) this.#outages.away(this.#why());
    return unreachable(this.address, this.#why());
  }

  #why(): string {
    return this.#lastError ? messageOf(this.#lastError) : 'no answer in 4 s';
  }

  #noteFailure(error: unknown): unknown {
    const explained = explain(error, this.address);
    if (this.#closed || explained === error || !isRedisFault(explained)) return explained;
    const kind = wayOutOf(error);
    if (explained.code === 'REDIS_UNREACHABLE') this.#outages.away(messageOf(error));
    else if (kind !== undefined) this.#outages.refused(explained, kind);
    return explained;
  }

  #noteAnswer(): void {
    const isFirst = !this.#outages.everAnswered;
    // A call that waited through the outage can still time out, which is no new outage.
    if (this.#outages.answered()) this.#deadlines.excuseAll();
    if (!isFirst) return;
    // Some hosted servers refuse INFO.
    serverFacts(this).then(
      (servers) => {
        for (const warning of serverWarnings(servers))
          this.logger.warn({ redis: this.address }, warning);
      },
      () => {},
    );
  }
}

function closed(): DulyError {
  return new DulyError('CLOSED', 'This was closed, so it takes no more calls. Create another.');
}
