import { unwatchFile, watchFile } from 'node:fs';

const POLL_MS = 200;
/** This is longer than the poll interval, so that a half-written file is not read. */
const DEBOUNCE_MS = 300;

/**
 * Calls `onChange` once the files have stopped changing. It polls, because file system events lose
 * track of a file that an editor replaces, and do not reach every container.
 */
export function watchFiles(onChange: () => void) {
  const paths = new Set<string>();
  let timer: NodeJS.Timeout | undefined;
  const changed = () => {
    clearTimeout(timer);
    timer = setTimeout(onChange, DEBOUNCE_MS);
  };
  return {
    add(path: string): void {
      if (!paths.has(path)) watchFile(path, { interval: POLL_MS, persistent: false }, changed);
      paths.add(path);
    },
    close(): void {
      clearTimeout(timer);
      for (const path of paths) unwatchFile(path, changed);
    },
  };
}
