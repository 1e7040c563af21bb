import { unwatchFile, watchFile } from 'node:fs';

const POLL_MS = 200;
/** Longer than a poll, so that a file that is still being written is not read. */
const QUIET_MS = 300;

/**
 * Calls `onChange` once the files have changed and then kept still. It polls, since the system's
 * events lose a file that an editor replaces, and do not cross into every container.
 */
export function watchFiles(onChange: () => void) {
  const paths = new Set<string>();
  let timer: NodeJS.Timeout | undefined;
  const changed = () => {
    clearTimeout(timer);
    timer = setTimeout(onChange, QUIET_MS);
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
