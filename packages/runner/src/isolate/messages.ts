import type { RunFacts } from '@duly/job';

/** An error on its way to another thread or process. */
export interface SentError {
  name: string;
  message: string;
  stack?: string;
  code?: unknown;
  permanent?: boolean;
  retryAfter?: number;
}

export type ToChild =
  | {
      kind: 'start';
      file: string;
      input: unknown;
      facts: RunFacts;
      schedule: { wave: number; waves: number } | undefined;
    }
  | { kind: 'abort'; error: SentError }
  | { kind: 'reply'; id: number; value?: unknown; error?: SentError };

export type ToParent =
  /** A call of the context, such as `['values', 'get']`. */
  | { kind: 'call'; id: number; path: string[]; args: unknown[] }
  | { kind: 'done'; value?: unknown; error?: SentError };
