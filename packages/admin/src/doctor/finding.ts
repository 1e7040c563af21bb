/** A `problem` is losing or blocking runs, or can at any time. A `warning` is a lesser risk. */
export interface Finding {
  check: string;
  status: 'ok' | 'warning' | 'problem';
  message: string;
}

const MAX_SHOWN = 20;

/** Returns a finding for each fault, or a single `ok` finding if there are no faults. */
export function findings(
  check: string,
  status: Finding['status'],
  faults: string[],
  okMessage: string,
): Finding[] {
  if (faults.length === 0) return [{ check, status: 'ok', message: okMessage }];
  const distinct = [...new Set(faults)];
  const more = distinct.length > MAX_SHOWN ? [`And ${distinct.length - MAX_SHOWN} more.`] : [];
  return [...distinct.slice(0, MAX_SHOWN), ...more].map((message) => ({ check, status, message }));
}
