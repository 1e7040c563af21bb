import { DulyError, messageOf } from '@duly/errors';
import { LinkedList, type Logger } from '@duly/runtime';
import { FORMAT, readFormat, refuseNewerFormat } from '../format.ts';
import type { Keys } from '../keys.ts';
import { addressOf, type Client, isCluster, usesTls } from './client.ts';
import { RedisClock } from './clock.ts';
import { corkWrites } from './cork.ts';
import { Deadlines } from './deadlines.ts';
import { trackDuplicates } from './duplicates.ts';
import { adviceFor, isMisconfiguration, isRedisFault, toDulyError, unreachable } from './errors.ts';
import { guardConnections } from './guards.ts';
import { OutageLog } from './outage-log.ts';
import type { Arguments, Script } from './script.ts';
import { serverInfo, serverWarnings } from './server-info.ts';
import { explainEmptyLayout, explainFailedDiscovery, requireSingleServer } from './server-kind.ts';
import { WriteMarkers } from './write-markers.ts';

/** Most commands do not check the stored format, so calls check it separately this often. */
const RECHECK_FORMAT_MS = 10_000;

/** These errors of Sentinel and Cluster clients leave out the cause. */
const NO_NODE_ANSWERS = /^(All sentinels are unreachable|Failed to refresh slots)/;

/** The path of every command to Redis. It adds a deadline, the format check and clear errors. */
export class Connection {
  readonly clock = new RedisClock();
  readonly markers = new WriteMarkers();
  readonly address: string;
  /**
   * True in a worker, whose heartbeats check the format. Other calls then skip the periodic check,
   * which on Cluster would make renewing any queue's locks depend on the node that has `meta`.
   */
  hasHeartbeat = false;
  readonly #deadlines = new Deadlines((inKnownOutage) => this.#timedOut(inKnownOutage));
  readonly #calls = new LinkedList<Promise<unknown>>();
  readonly #outages: OutageLog;
  readonly #closeDuplicates: () => void;
  #checking: Promise<void> | undefined;
  #connecting: Promise<void> | undefined;
  #usable = false;
  #recheckAt = 0;
  /** Why the latest attempt to connect failed. */
  #lastError: Error | undefined;
  /** Why the latest attempt to reach a sentinel or a node of a cluster failed. */
  #nodeError: Error | undefined;
  /** The reply to INFO on a new socket, until its server is known to be of the right kind. */
  #uncheckedInfo: string | undefined;
  #closed = false;

  constructor(
    readonly client: Client,
    readonly keys: Keys,
    readonly logger: Logger,
  ) {
    this.address = addressOf(client);
    this.#outages = new OutageLog(logger, this.address, isCluster(client));
    this.#closeDuplicates = trackDuplicates(client);
    guardConnections(client);
    if (!isCluster(client)) corkWrites(client);
    // 0 also means no limit, but BullMQ would increment it.
    client.setMaxListeners(Infinity);
    client.on('error', (error: Error) => {
      this.#lastError = NO_NODE_ANSWERS.test(error.message)
        ? (explainFailedDiscovery(client, error) ?? this.#nodeError ?? error)
        : error;
      // One broken socket is not an outage, because a blocked event loop can make it time out.
      if (client.status === 'ready' || this.#closed) return;
      if (isMisconfiguration(this.#lastError))
        this.#deadlines.failAll(this.#recordFailure(this.#lastError));
      else this.#outages.unreachable(this.#cause());
    });
    client.on('node error', (error: Error) => {
      // ioredis follows the real cause with this message, which says less.
      const isVague = this.#nodeError && error.message === 'Connection is closed.';
      if (client.status !== 'ready' && !isVague) this.#nodeError = error;
    });
    client.on('refresh', () => {
      const error = explainEmptyLayout(client);
      if (error) client.emit('error', error);
    });
    client.on('server info', (info: string) => {
      this.#uncheckedInfo = info;
    });
    client.on('close', () => {
      this.#usable = false;
      this.#lastError ??= new Error('the server closed the connection');
    });
    client.on('ready', () => {
      this.#lastError = undefined;
      this.#nodeError = undefined;
    });
  }

  /** Rejects after about four seconds without a reply. A write may still be applied after that. */
  call<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const call = this.#watch(work, false);
    const { remove } = this.#calls.add(call);
    call.then(remove, remove);
    return call;
  }

  /** Waits through an outage. Use it for commands whose reply must not be dropped. */
  callWithoutDeadline<T>(work: (client: Client) => Promise<T>): Promise<T> {
    return this.#watch(work, true);
  }

  /** Runs a script on the keys that start with `base`. By default, those are the prefix's own. */
  runScript<Args extends Arguments, Reply>(
    script: Script<Args, Reply>,
    args: NoInfer<Args>,
    base?: string,
  ) {
    return this.call(() => this.#send(script, args, base));
  }

  /** Runs a script on one queue's keys, and returns its reply. */
  async runOnQueue<Args extends Arguments, Reply>(
    queue: string,
    script: Script<Args, Reply>,
    args: NoInfer<Args>,
  ): Promise<Reply> {
    return (await this.runScript(script, args, this.keys.ofQueue(queue, '')))[1];
  }

  /** Returns the clock, after taking a new sample if it is stale. */
  async freshClock(): Promise<RedisClock> {
    // `call` may itself check the format, which samples the clock.
    if (this.clock.stale) await this.call(async () => this.clock.stale && this.#checkFormat());
    return this.clock;
  }

  /** Waits for the calls in progress, for at most four seconds, and then disconnects. */
  async close(): Promise<void> {
    if (this.client.status === 'ready') await Promise.allSettled(this.#calls.toArray());
    this.#closed = true;
    this.#deadlines.failAll(closed());
    if (this.client.status !== 'wait') this.client.disconnect();
    this.#closeDuplicates();
  }

  async #send<Args extends Arguments, Reply>(
    script: Script<Args, Reply>,
    args: Args,
    base?: string,
  ) {
    const sentAt = performance.now();
    const marker = this.markers.issue(base ?? this.keys.base);
    const reply = await script.send(this.client, base ?? this.keys.base, args, marker?.key);
    marker?.onAnswer();
    // On Cluster, other keys may be on another node, whose clock can differ.
    if (base === undefined) this.clock.sample(reply[0], sentAt);
    return reply;
  }

  #watch<T>(work: (client: Client) => Promise<T>, unbounded: boolean): Promise<T> {
    if (this.#closed) return Promise.reject(closed());
    return this.#deadlines.watch(async (abandoned) => {
      try {
        // Wait here and not in ioredis's offline queue, which would still send an expired call.
        if (!this.#usable || this.#isRecheckDue()) await this.#open();
        if (abandoned()) throw closed();
        const value = await work(this.client);
        this.#recordAnswer();
        return value;
      } catch (error) {
        throw this.#recordFailure(error);
      }
    }, unbounded);
  }

  async #open(): Promise<void> {
    const { client } = this;
    // A duplicate of a lazy client never reconnects if its first attempt fails.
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
    await this.#checkFormat();
    this.#usable = true;
    this.#recheckAt = performance.now() + RECHECK_FORMAT_MS;
  }

  #isRecheckDue(): boolean {
    return !this.hasHeartbeat && performance.now() >= this.#recheckAt;
  }

  #checkFormat(): Promise<void> {
    this.#checking ??= this.#checkServerKind()
      .then(() => this.#send(readFormat, { supportedFormat: FORMAT }))
      .then(([, stored]) => refuseNewerFormat(stored))
      .finally(() => {
        this.#checking = undefined;
      });
    return this.#checking;
  }

  async #checkServerKind(): Promise<void> {
    const info = this.#uncheckedInfo;
    if (info === undefined || isCluster(this.client)) return;
    await requireSingleServer(this.client, info);
    if (this.#uncheckedInfo === info) this.#uncheckedInfo = undefined;
  }

  #timedOut(inKnownOutage: boolean): unknown {
    const cause = [this.#lastError, this.#nodeError].find(isMisconfiguration);
    if (cause) return this.#recordFailure(cause);
    if (!inKnownOutage) this.#outages.unreachable(this.#cause());
    const tls = this.#outages.everAnswered ? undefined : usesTls(this.client);
    return unreachable(this.address, this.#cause(), tls);
  }

  #cause(): string {
    const error: NodeJS.ErrnoException | undefined = this.#lastError;
    // Failing to reach both addresses of `localhost` gives an error with no message.
    return error?.message || error?.code || 'no answer in 4 s';
  }

  #recordFailure(error: unknown): unknown {
    const converted = toDulyError(error, this.address);
    if (this.#closed || converted === error || !isRedisFault(converted)) return converted;
    const kind = adviceFor(error);
    // A bad certificate needs someone to act, so it is logged like a refusal and not like an outage.
    const isUnreachable = converted.code === 'REDIS_UNREACHABLE' && !isMisconfiguration(error);
    if (isUnreachable) this.#outages.unreachable(messageOf(error));
    else if (kind !== undefined) this.#outages.refused(converted, kind);
    return converted;
  }

  #recordAnswer(): void {
    const isFirst = !this.#outages.everAnswered;
    // A call that waited through the outage may still time out, which is not a new outage.
    if (this.#outages.answered()) this.#deadlines.markKnownOutage();
    if (!isFirst) return;
    this.call(serverInfo).then(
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
