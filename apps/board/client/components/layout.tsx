import type { ComponentChildren } from 'preact';
import { useEffect } from 'preact/hooks';

interface TitleProps {
  title: string;
  /** Shown at the right end of the title's line. */
  aside?: ComponentChildren;
  children?: ComponentChildren;
}

export function Heading({ title, aside, children }: TitleProps) {
  useEffect(() => {
    document.title = `${title} · Duly`;
  }, [title]);
  return (
    <div class="heading">
      <div>
        <h1>{title}</h1>
        {children && <p class="muted">{children}</p>}
      </div>
      <div class="actions">{aside}</div>
    </div>
  );
}

export function Card({ title, aside, children }: TitleProps) {
  return (
    <section class="card" aria-label={title}>
      <div class="card-head">
        <h2>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

/** A list of names and values, without the entries that have no value. */
export function PropertyList({ properties }: { properties: Record<string, ComponentChildren> }) {
  const given = Object.entries(properties).filter(([, value]) => value || value === 0);
  return (
    <dl class="facts">
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Code({ text }: { text: string }) {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
    <pre tabIndex={0}>{text}</pre>
  );
}
