import type { Store, StoredLimits } from '@duly/store';
import type { RetryUntilConnected } from '../retry-until-connected.ts';

/** A worker's copy of the limits on queues and on the whole prefix. Each heartbeat replaces it. */
export class KnownLimits {
  current: StoredLimits = {};
  /** Set while the copy is known to be out of date. No run is admitted until it resolves. */
  reloading: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    private readonly retryUntilConnected: RetryUntilConnected,
  ) {}

  reload(): void {
    const reloading = this.retryUntilConnected(() => this.store.limits.read())
      .then((limits) => {
        this.current = limits;
      })
      // The worker is closing, or the limits are unreadable, which its heartbeat reports.
      .catch(() => {})
      .then(() => {
        if (this.reloading === reloading) this.reloading = undefined;
      });
    this.reloading = reloading;
  }
}
