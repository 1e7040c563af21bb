import { useEffect, useState } from 'preact/hooks';
import { type Failure, request } from './request.ts';
import { shared } from './shared.ts';

const OUTAGES: Record<string, string> = {
  REDIS_UNREACHABLE: 'Redis cannot be reached.',
  REDIS_REFUSED: 'Redis refuses the board.',
  NO_ANSWER: 'The board cannot be reached.',
};

export const outage = shared<{ title: string; cause: string } | undefined>(undefined);

const changes = shared(0);

/** Has everything on the page read again now. */
export function refresh(): void {
  changes.set(changes.get() + 1);
}

export interface Live<T> {
  /** The last answer. It is kept through an outage, and while another path loads. */
  data?: T;
  /** The answer is that of another path. */
  stale: boolean;
  /** Why the path was refused. An outage is for the banner, and is not here. */
  failure?: Failure;
}

/** Reads a path again and again, while the page can be seen. */
export function useLive<T>(path: string, everyMs = 2000): Live<T> {
  const [last, setLast] = useState<{ path?: string; data?: T; failure?: Failure }>({});
  const edition = changes.use();

  useEffect(() => {
    let timer: ReturnType<typeof setTimeout>;
    let wanted = true;
    async function poll(): Promise<void> {
      if (!wanted) return;
      if (document.hidden) return addEventListener('visibilitychange', poll, { once: true });
      try {
        const data = await request<T>('GET', path);
        if (wanted) setLast({ path, data });
        if (outage.get()) outage.set(undefined);
      } catch (error) {
        const failure = error as Failure;
        const title = OUTAGES[failure.code];
        if (title) outage.set({ title, cause: failure.message });
        else if (wanted) setLast({ path, failure });
      }
      timer = setTimeout(poll, everyMs);
    }
    poll();
    return () => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [path, everyMs, edition]);

  return { data: last.data, failure: last.failure, stale: last.path !== path };
}
