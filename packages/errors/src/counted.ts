/** Formats a count with its noun, such as "1 run" or "2 runs". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Lists up to `max` names, such as "a, b and 3 more". */
export function someOf(names: readonly string[], max = 10): string {
  const more = names.length > max ? ` and ${names.length - max} more` : '';
  return names.slice(0, max).join(', ') + more;
}
