import { DulyError, messageOf } from '@duly/errors';
import type { Logger } from '@duly/job';
import { checkFormat } from '../format.ts';
import type { Keys } from '../keys.ts';
import { addressOf, type Client } from './client.ts';
import { RedisClock } from './clock.ts';
import { Deadlines } from './deadlines.ts';
import { explain, isBadSetting, unreachable } from './failures.ts';
import { serverFacts, serverWarnings } from './server-facts.ts';

/** The one way to Redis for commands: bounded in time, checked for its format, with clear errors. */
export class Connection {
  readonly clock = new RedisClock();
  readonly address: string;
  readonly #deadlines = new Deadlines(() => this.#timedOut());
  readonly #calls = new Set<Promise<unknown>>();
  #checking: Promise<void> | undefined;
  #connecting: Promise<void> | undefined;
  #usable = false;
  #lastError: unknown;
  #mood: 'new' | 'up' | 'away' = 'new';
  #closed = false;

  constructor(
    readonly client: Client,
    readonly keys: Keys,
    readonly logger: Logger,
  ) {
    this.address = addressOf(client);
    client.setMaxListeners(0);
    client.on('error', (error: Error) => {
      // Failing to reach both addresses of `localhost` gives an error with no message.
      this.#lastError = error.message || (error as NodeJS.ErrnoException).code;
      if (isBadSetting(error)) this.#deadlines.failAll(explain(error, this.address));
      else this.#noteAway();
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
    if (this.clock.stale) await this.call(() => this.#check());
    return this.clock;
  }

  /** Lets the calls under way end, which takes four seconds at most. */
  async close(): Promise<void> {
    if (this.client.status === 'ready') await Promise.allSettled(this.#calls);
    this.#closed = true;
    this.#deadlines.failAll(closed());
    if (this.client.status !== 'wait') this.client.disconnect();
  }

  #watch<T>(work: (client: Client) => Promise<T>, patient: boolean): Promise<T> {
    if (this.#closed) return Promise.reject(closed());
    return this.#deadlines.watch(async (abandoned) => {
      try {
        // Held back here and not in ioredis's queue, so that a call that has failed is never sent.
        if (!this.#usable) await this.#open();
        if (abandoned()) throw closed();
        const value = await work(this.client);
        if (this.#mood !== 'up') this.#noteUp();
        return value;
      } catch (error) {
        throw explain(error, this.address);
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
  }

  #check(): Promise<void> {
    this.#checking ??= checkFormat(this).finally(() => {
      this.#checking = undefined;
    });
    return this.#checking;
  }

  #timedOut(): DulyError {
    this.#noteAway();
    return unreachable(this.address, this.#why());
  }

  #why(): string {
    return this.#lastError ? messageOf(this.#lastError) : 'no answer in 4 s';
  }

  #noteAway(): void {
    if (this.#mood !== 'up' || this.#closed) return;
    this.#mood = 'away';
    this.logger.warn(
      { redis: this.address, cause: this.#why() },
      'Redis cannot be reached. Work resumes by itself when it is back.',
    );
  }

  #noteUp(): void {
    if (this.#mood === 'away') this.logger.info({ redis: this.address }, 'Redis is back.');
    const isFirst = this.#mood === 'new';
    this.#mood = 'up';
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
