import type { Alert } from './alert.ts';

/** More alerts than this, at once, are summed up. */
const MAX_LINES = 15;
const MAX_NAMED = 10;

/** One message for any number of alerts. Its length is bounded. */
export function slackText(alerts: Alert[], dropped: number): string {
  const lines = alerts.length > MAX_LINES ? summary(alerts) : alerts.map(lineOf);
  if (dropped > 0) lines.push(`${dropped} earlier alerts were dropped, as too many were waiting.`);
  return lines.join('\n');
}

function lineOf({ status, prefix, message, url }: Alert): string {
  const mark = status === 'firing' ? '🚨' : '✅';
  return `${mark} ${asText(`[${prefix}] ${message}`)}${url ? ` <${asText(url)}|Open>` : ''}`;
}

/** For each kind and status, the first alert in full and the names of some others. */
function summary(alerts: Alert[]): string[] {
  const groups = new Map<string, [Alert, ...Alert[]]>();
  for (const alert of alerts) {
    const key = `"${alert.kind}" alerts ${alert.status}`;
    const group = groups.get(key);
    if (group) group.push(alert);
    else groups.set(key, [alert]);
  }
  return [...groups].flatMap(([key, [first, ...rest]]) => {
    if (rest.length === 0) return [lineOf(first)];
    const names = rest.slice(0, MAX_NAMED).map(({ scheduleId }) => JSON.stringify(scheduleId));
    if (rest.length > MAX_NAMED) names.push('…');
    return [lineOf(first), asText(`And ${rest.length} more ${key}: ${names.join(', ')}`)];
  });
}

/** Slack reads `<…>` as a link or a mention, and ids and errors must be neither. */
function asText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}
