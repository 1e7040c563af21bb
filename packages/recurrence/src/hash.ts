/**
 * An unsigned 32-bit hash: FNV-1a over UTF-16 code units, then MurmurHash3's finalizer. Stored
 * schedules depend on it for `H`, random delays and jitter, so its results must never change.
 */
export function hash(text: string): number {
  let state = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) {
    state = Math.imul(state ^ text.charCodeAt(index), 0x01000193);
  }
  state = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
  state = Math.imul(state ^ (state >>> 13), 0xc2b2ae35);
  return (state ^ (state >>> 16)) >>> 0;
}
