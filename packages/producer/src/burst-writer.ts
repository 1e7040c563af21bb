const LINES_AT_ONCE = 8;
const MAX_HELD = 16_384;

/**
 * Writes each line at once, so that it is out before a crash or a handler that blocks. Only in a
 * burst does it gather lines, until that turn of the event loop or the process ends.
 */
export function burstWriter(stream: NodeJS.WritableStream): (line: string) => void {
  let count = 0;
  let held = '';

  function flush(): void {
    if (held) stream.write(held);
    held = '';
  }

  function endTurn(): void {
    if (count > LINES_AT_ONCE) process.off('exit', flush);
    count = 0;
    flush();
  }

  return (line) => {
    if (count++ === 0) setImmediate(endTurn);
    if (count === LINES_AT_ONCE + 1) process.on('exit', flush);
    held += line;
    if (count <= LINES_AT_ONCE || held.length > MAX_HELD) flush();
  };
}
