import { dateTime, fromNow } from '../format.ts';

/** Shows a time in the viewer's zone, and also in `zone` if it is different there. */
export function Time({ at, zone }: { at: string; zone?: string }) {
  const [local, inZone] = [dateTime(at), dateTime(at, zone)];
  return (
    <span class="time">
      <time dateTime={at} title={`${fromNow(at)}, ${at}`}>
        {local}
      </time>
      {inZone !== local && (
        <small>
          {inZone} {zone?.split('/').at(-1)?.replaceAll('_', ' ')}
        </small>
      )}
    </span>
  );
}

export function RelativeTime({ at }: { at: string }) {
  return (
    <time dateTime={at} title={dateTime(at)}>
      {fromNow(at)}
    </time>
  );
}
