import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { place, setQuery } from '../data/location.ts';
import { capital } from '../words.ts';

// Each filter lives in the URL, under its `name`.

interface Named {
  name: string;
  label: string;
}

const TYPING_PAUSE_MS = 250;

export function Filters({ children }: { children: ComponentChildren }) {
  return <search class="filters">{children}</search>;
}

export function TextFilter({ name, label, hint }: Named & { hint?: string }) {
  const applied = place.use().query[name] ?? '';
  const [typed, setTyped] = useState(applied);
  // Plain effects wait for the next frame, and would undo a key that is pressed before it.
  useLayoutEffect(() => setTyped((text) => (text.trim() === applied ? text : applied)), [applied]);
  useLayoutEffect(() => {
    if (typed.trim() === applied) return;
    const apply = () => setQuery({ [name]: typed.trim() }, { replace: applied !== '' });
    const timer = setTimeout(apply, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <label class={hint ? 'wide' : undefined}>
      {label}
      <input
        type="search"
        value={typed}
        placeholder={hint}
        maxLength={230}
        onInput={(event) => setTyped(event.currentTarget.value)}
      />
    </label>
  );
}

export function ChoiceFilter({
  name,
  label,
  choices,
}: Named & { choices: Record<string, string> }) {
  return (
    <label>
      {label}
      <select
        value={place.use().query[name] ?? ''}
        onChange={(event) => setQuery({ [name]: event.currentTarget.value })}
      >
        {Object.entries(choices).map(([value, text]) => (
          <option key={value} value={value}>
            {text}
          </option>
        ))}
      </select>
    </label>
  );
}

const STATUSES = 'failed missed skipped cancelled succeeded running retrying waiting delayed';

export function StatusFilter() {
  const choices = STATUSES.split(' ').map((status) => [status, capital(status)]);
  return (
    <ChoiceFilter
      name="status"
      label="Status"
      choices={{ '': 'Any', ...Object.fromEntries(choices) }}
    />
  );
}

/** Typed in the viewer's zone, and kept as an instant, so that a link means the same to all. */
export function TimeFilter({ name, label }: Named) {
  const at = new Date(place.use().query[name] ?? Number.NaN);
  const wall = new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toJSON()?.slice(0, 16);
  const input = useRef<HTMLInputElement>(null);
  // A time that is half typed has no value, so a redraw must not write one.
  useEffect(() => {
    if (input.current && input.current !== document.activeElement) input.current.value = wall ?? '';
  }, [wall]);
  return (
    <label>
      {label}
      <input
        ref={input}
        type="datetime-local"
        max="9999-12-31T23:59"
        onChange={({ currentTarget: { value } }) =>
          setQuery({ [name]: value && new Date(value).toISOString() }, { replace: true })
        }
      />
    </label>
  );
}
