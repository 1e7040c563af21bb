import { href } from '../data/location.ts';
import { settings } from '../data/settings.ts';
import { fromNow } from '../format.ts';
import { Empty, Notice } from './notice.tsx';
import { Time } from './time.tsx';

export function SourceNotice({ source }: { source: string }) {
  return (
    <Notice>
      Owned by <a href={href('/schedules', { source })}>{source}</a>. An edit or removal made here
      is undone when that file or source is next loaded. A pause is kept.
    </Notice>
  );
}

export function Slots({ slots, zone }: { slots: string[]; zone: string }) {
  return (
    <ol class="lines">
      {slots.map((at) => (
        <li key={at}>
          <Time at={at} zone={zone} /> <span class="muted">{fromNow(at)}</span>
        </li>
      ))}
    </ol>
  );
}

export function NoSchedules() {
  return (
    <Empty title="No schedules yet.">
      Put one in a jobs file, call <code>schedules.set</code>
      {settings.readOnly ? ' in code.' : ', or '}
      {!settings.readOnly && <a href={href('/new-schedule')}>create one here</a>}
    </Empty>
  );
}

export function Tags({ tags }: { tags: string[] }) {
  return tags.map((tag) => (
    <a key={tag} class="tag" href={href('/schedules', { tag })}>
      {tag}
    </a>
  ));
}
