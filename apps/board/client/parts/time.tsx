import { dateTime, fromNow } from '../words.ts';

/** In the viewer's zone, and below that in the schedule's if it reads differently there. */
export function Time({ at, zone }: { at: string; zone?: string }) {
  const [own, theirs] = [dateTime(at), dateTime(at, zone)];
  return (
    <span class="time">
      <time dateTime={at} title={`${fromNow(at)}, ${at}`}>
        {own}
      </time>
      {theirs !== own && (
        <small>
          {theirs} {zone?.split('/').at(-1)?.replaceAll('_', ' ')}
        </small>
      )}
    </span>
  );
}

export function Ago({ at }: { at: string }) {
  return (
    <time dateTime={at} title={dateTime(at)}>
      {fromNow(at)}
    </time>
  );
}
