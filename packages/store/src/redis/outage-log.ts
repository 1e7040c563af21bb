import type { DulyError } from '@duly/errors';
import { type Logger, markReported } from '@duly/runtime';

/** A full Redis or a partial cluster answers some calls. Recovery is this long without a fault. */
const QUIET_MS = 5000;

/** Logs each kind of Redis fault once in an outage, and logs when the outage ends. */
export class OutageLog {
  /** Until Redis has answered once, faults are only thrown to callers and not logged. */
  everAnswered = false;
  readonly #fields: { redis: string };
  readonly #unreachableQuietMs: number;
  readonly #logged = new Set<string>();
  #endsAt = 0;

  constructor(
    private readonly logger: Logger,
    address: string,
    isCluster: boolean,
  ) {
    this.#fields = { redis: address };
    this.#unreachableQuietMs = isCluster ? QUIET_MS : 0;
  }

  unreachable(cause: string): void {
    if (!this.#shouldLog('unreachable', this.#unreachableQuietMs)) return;
    const message = 'Redis cannot be reached. Work resumes by itself when it is back.';
    this.logger.warn({ ...this.#fields, cause }, message);
  }

  refused(error: DulyError, kind: string): void {
    if (this.everAnswered) markReported(error);
    if (this.#shouldLog(kind, QUIET_MS)) this.logger.error(this.#fields, error.message);
  }

  /** True if this answer ends an outage. */
  answered(): boolean {
    this.everAnswered = true;
    if (this.#logged.size === 0 || performance.now() < this.#endsAt) return false;
    this.#logged.clear();
    this.logger.info(this.#fields, 'Redis is back.');
    return true;
  }

  #shouldLog(kind: string, quietMs: number): boolean {
    if (!this.everAnswered) return false;
    this.#endsAt = Math.max(this.#endsAt, performance.now() + quietMs);
    if (this.#logged.has(kind)) return false;
    this.#logged.add(kind);
    return true;
  }
}
