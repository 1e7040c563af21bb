/** A `problem` breaks the promise now. A `warning` may, on a bad day. */
export interface Finding {
  check: string;
  status: 'ok' | 'warning' | 'problem';
  message: string;
}

const MAX_SHOWN = 20;

/** One finding for each fault, or one that says all is well. */
export function findings(
  check: string,
  status: Finding['status'],
  faults: string[],
  allIsWell: string,
): Finding[] {
  if (faults.length === 0) return [{ check, status: 'ok', message: allIsWell }];
  const distinct = [...new Set(faults)];
  const more = distinct.length > MAX_SHOWN ? [`And ${distinct.length - MAX_SHOWN} more.`] : [];
  return [...distinct.slice(0, MAX_SHOWN), ...more].map((message) => ({ check, status, message }));
}
