import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';
import { toast } from '../data/action.ts';
import type { Poll } from '../data/poll.ts';

export function Notice({ tone, children }: { tone?: 'bad' | 'warn'; children: ComponentChildren }) {
  return (
    <p class={`notice ${tone ?? ''}`} role={tone === 'bad' ? 'alert' : undefined}>
      {children}
    </p>
  );
}

/** An empty state: it says that there is nothing to show, and what to do next. */
export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

/** Shown instead of data that is still loading, or that failed to load. */
export function Loading({ poll }: { poll: Poll<unknown> }) {
  if (poll.failure) return <Notice tone="bad">{poll.failure.message}</Notice>;
  return <p class="empty">Loading…</p>;
}

export function Toast() {
  const message = toast.use();
  useEffect(() => {
    const timer = setTimeout(() => toast.set(undefined), message?.failed ? 20_000 : 5000);
    return () => clearTimeout(timer);
  }, [message]);
  return (
    <div role="status">
      {message && <p class={`toast ${message.failed ? 'bad' : ''}`}>{message.text}</p>}
    </div>
  );
}
