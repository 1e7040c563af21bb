import fc from 'fast-check';

const ODD_WORDS = [
  ...[
    '',
    '0',
    '-1',
    '366',
    '1e9',
    '2147483648',
    '9'.repeat(30),
    '9'.repeat(400),
    'NaN',
    'Infinity',
  ],
  ...['\0', '\ud800', 'İ', 'ß', '😀', '\u0301', '\u00a0', '\u2028', '\u202e', '\ufeff', '٣', '１'],
  ...['constructor', '__proto__', 'toString', '..', '$&', '${', '\r\n'],
  ...' \t\r\n"\'`\\%#*/,-:;=@?&.()[]{}',
];

/** Splits text into words, numbers and single other characters. */
const tokensOf = (text) => text.match(/[a-z]+|\d+|./gis) ?? [];

/** Numbers near the bounds of clocks and calendars, where one too many is a likely mistake. */
export const number = fc.oneof(
  fc.nat(61),
  fc.constantFrom(0, 1, 2, 7, 12, 13, 24, 28, 29, 31, 32, 53, 100, 366, 999, 1900, 9999, 1e5, 1e9),
);

/** Joins a value of each arbitrary. A string stands for itself. */
export function sequence(...parts) {
  const arbitraries = parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part));
  return fc.tuple(...arbitraries).map((values) => values.join(''));
}

export const optional = (...parts) => fc.oneof(fc.constant(''), sequence(...parts));
export const wordOf = (words) => fc.constantFrom(...words.split(' '));
export const listOf = (item, separator, maxLength = 3) =>
  fc.array(item, { minLength: 1, maxLength }).map((items) => items.join(separator));

/**
 * Generates texts from valid `examples` and a `grammar`: unchanged, with a few edits, and with one
 * part repeated until it has one of the `lengths`. A long repetition that ends in the wrong
 * character is what makes a regular expression backtrack, and repeated brackets nest deeply.
 */
export function texts({ examples, grammar = fc.constantFrom(...examples), lengths }) {
  const valid = fc.oneof(fc.constantFrom(...examples), grammar);
  const word = fc.oneof(
    fc.constantFrom(...new Set(examples.flatMap(tokensOf))),
    fc.constantFrom(...ODD_WORDS),
    number.map(String),
  );
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(1), word), { minLength: 1, maxLength: 3 });
  const edited = fc.tuple(valid, edits).map(([text, list]) => {
    const tokens = tokensOf(text);
    for (const [place, cut, put] of list) tokens.splice(place % (tokens.length + 1), cut, put);
    return tokens.join('');
  });
  const repetition = fc.record({
    text: valid,
    place: fc.nat(),
    // A number selects that many of the text's own tokens.
    unit: fc.oneof(fc.integer({ min: 1, max: 6 }), word),
    length: fc.constantFrom(...lengths),
    end: optional(word),
  });
  const repeated = repetition.map(({ text, place, unit, length, end }) => {
    const after = tokensOf(text);
    const before = after.splice(0, place % (after.length + 1));
    const part = (typeof unit === 'number' ? after.slice(0, unit).join('') : unit) || ' ';
    return before.join('') + part.repeat(length / part.length) + end + after.join('');
  });
  return fc.oneof(
    { arbitrary: valid, weight: 6 },
    { arbitrary: edited, weight: 8 },
    { arbitrary: repeated, weight: 4 },
    fc.array(word).map((words) => words.join(' ')),
    fc.string({ unit: 'binary' }),
  );
}
