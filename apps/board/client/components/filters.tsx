import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { setQuery, useQuery } from '../data/location.ts';
import { capitalize } from '../format.ts';

// Each filter keeps its value in the URL's query string, under its `name`.

interface FilterProps {
  name: string;
  label: string;
}

const DEBOUNCE_MS = 250;

export function Filters({ children }: { children: ComponentChildren }) {
  return <search class="filters">{children}</search>;
}

export function TextFilter({ name, label, hint }: FilterProps & { hint?: string }) {
  const applied = useQuery()[name] ?? '';
  const [typed, setTyped] = useState(applied);
  // `useEffect` waits for the next frame, and would overwrite a key that was typed before then.
  useLayoutEffect(() => setTyped((text) => (text.trim() === applied ? text : applied)), [applied]);
  useLayoutEffect(() => {
    if (typed.trim() === applied) return;
    const apply = () => setQuery({ [name]: typed.trim() }, { replace: applied !== '' });
    const timer = setTimeout(apply, DEBOUNCE_MS);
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

type ChoiceProps = FilterProps & { choices: Record<string, string> };

export function ChoiceFilter({ name, label, choices }: ChoiceProps) {
  return (
    <label>
      {label}
      <select
        value={useQuery()[name] ?? ''}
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
  const statuses = STATUSES.split(' ').map((status) => [status, capitalize(status)]);
  const choices = { '': 'Any', ...Object.fromEntries(statuses) };
  return <ChoiceFilter name="status" label="Status" choices={choices} />;
}

/** Takes a time in the viewer's zone and puts it in the URL in UTC, so links work in any zone. */
export function TimeFilter({ name, label }: FilterProps) {
  const at = new Date(useQuery()[name] ?? Number.NaN);
  const localTime = new Date(at.getTime() - at.getTimezoneOffset() * 60_000).toJSON()?.slice(0, 16);
  const input = useRef<HTMLInputElement>(null);
  // A partly typed time has an empty value, so never overwrite the input while it has the focus.
  useEffect(() => {
    if (input.current && input.current !== document.activeElement)
      input.current.value = localTime ?? '';
  }, [localTime]);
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
