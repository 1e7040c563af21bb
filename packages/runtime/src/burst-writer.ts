const UNBUFFERED_LINES = 8;
const MAX_BUFFER_LENGTH = 16_384;

/**
 * Returns a function that writes log lines. The first few lines in each turn of the event loop are
 * written immediately, so that a crash or a blocking handler cannot hide them. Further lines are
 * buffered for speed, until the turn ends, the buffer fills or the process exits.
 */
export function burstWriter(stream: NodeJS.WritableStream): (line: string) => void {
  let linesThisTurn = 0;
  let buffer = '';

  function flush(): void {
    if (buffer) stream.write(buffer);
    buffer = '';
  }

  function endTurn(): void {
    if (linesThisTurn > UNBUFFERED_LINES) process.off('exit', flush);
    linesThisTurn = 0;
    flush();
  }

  return (line) => {
    if (linesThisTurn++ === 0) setImmediate(endTurn);
    if (linesThisTurn === UNBUFFERED_LINES + 1) process.on('exit', flush);
    buffer += line;
    if (linesThisTurn <= UNBUFFERED_LINES || buffer.length > MAX_BUFFER_LENGTH) flush();
  };
}
