/** A `problem` breaks the promise now. A `warning` may, on a bad day. */
export interface Finding {
  check: string;
  status: 'ok' | 'warning' | 'problem';
  message: string;
}

/** One finding for each fault, or one that says all is well. */
export function findings(
  check: string,
  status: Finding['status'],
  faults: string[],
  allIsWell: string,
): Finding[] {
  if (faults.length === 0) return [{ check, status: 'ok', message: allIsWell }];
  return [...new Set(faults)].map((message) => ({ check, status, message }));
}
