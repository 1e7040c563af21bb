import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';
import { toast } from '../data/action.ts';
import type { Live } from '../data/live.ts';

export function Notice({ tone, children }: { tone?: 'bad' | 'warn'; children: ComponentChildren }) {
  return (
    <p class={`notice ${tone ?? ''}`} role={tone === 'bad' ? 'alert' : undefined}>
      {children}
    </p>
  );
}

/** Stands where there is nothing to show, and says what to do. */
export function Empty({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

/** Stands where an answer has not come. */
export function Pending({ live }: { live: Live<unknown> }) {
  if (live.failure) return <Notice tone="bad">{live.failure.message}</Notice>;
  return <p class="empty">Loading…</p>;
}

export function Toast() {
  const said = toast.use();
  useEffect(() => {
    const timer = setTimeout(() => toast.set(undefined), said?.failed ? 20_000 : 5000);
    return () => clearTimeout(timer);
  }, [said]);
  return (
    <div role="status">
      {said && <p class={`toast ${said.failed ? 'bad' : ''}`}>{said.text}</p>}
    </div>
  );
}
