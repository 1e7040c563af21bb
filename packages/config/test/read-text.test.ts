import { describe, expect, test } from 'vitest';
import { errorsOf, load } from './support/load.ts';

const SAMPLES = {
  'my.crontab': '# née\nCRON_TZ=UTC\n30 2 * jan mon echo "café ☕"\n@daily ls\n',
  'jobs.yaml': 'jobs:\n  a:\n    command: echo "café ☕"\n    when: 30 2 * jan mon\n',
  'jobs.json': '{\n  "jobs": {\n    "a": { "command": "echo café", "when": "@daily" }\n  }\n}\n',
};

const VARIANTS = {
  'a byte-order mark': (text) => `\uFEFF${text}`,
  'UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
  'UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'no final newline': (text) => text.trimEnd(),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n \t\n\n')}`,
  'blanks at the ends of lines': (text) => text.replaceAll('\n', ' \t\n'),
  tabs: (text) => text.replaceAll('  ', '\t').replace(/^30 2 /m, '\t30\t2\t'),
};

describe.each(Object.entries(SAMPLES))('%s', (name, text) => {
  test.each(Object.entries(VARIANTS))('means the same with %s', async (_how, save) => {
    const [clean, saved] = await Promise.all([load(name, text), load(name, save(text))]);
    expect(saved.schedules).toEqual(clean.schedules);
    expect(saved.commands).toEqual(clean.commands);
  });
});

test.each([
  [
    'a legacy encoding',
    Buffer.from('@daily ls\n@daily echo café\n', 'latin1'),
    /^2: .*legacy encoding/,
  ],
  ['UTF-32', Buffer.from('fffe000040000000', 'hex'), /UTF-32/],
  ['UTF-16 that is cut off', Buffer.from('\uFEFF@daily ls', 'utf16le').subarray(0, -1), /cut off/],
  ['the zeros that a crash leaves', '@daily ls\n\0\0\0\0', /^2: .*NUL/],
  ['more than 10 MiB', '#'.repeat(10 * 1024 * 1024 + 1), /limit of 10 MiB/],
])('a file with %s is refused, with the cause', async (_what, bytes, message) => {
  expect(await errorsOf('my.crontab', bytes)).toEqual([expect.stringMatching(message)]);
});

test('the kind of a file with an unknown extension is detected from its text', async () => {
  for (const [name, text] of Object.entries(SAMPLES)) {
    expect((await load('jobs.txt', text)).kind).toBe(name.split('.')[1]);
  }
});

test.each([
  ['jobs.mjs', Buffer.from('\n// café', 'latin1'), /^2: This line is not UTF-8/],
  ['jobs.mjs', Buffer.from('\uFEFF// a', 'utf16le'), /in UTF-16/],
  ['jobs.TS', '', /\.ts in lower case/],
])('a module that Node would misread is refused: %s, case %#', async (name, bytes, message) => {
  expect(await errorsOf(name, bytes)).toEqual([expect.stringMatching(message)]);
});

test('a no-break space in a command causes a warning at its line', async () => {
  const { warnings } = await load('my.crontab', '\n@daily echo\u00a0hello');
  expect(warnings).toEqual([expect.stringMatching(/^my.crontab:2: .*no-break/)]);
});

test('JSON may have comments on lines of their own', async () => {
  const { jobs } = await load('jobs.json', `// Ours\n${SAMPLES['jobs.json']}`);
  expect(jobs).toMatchObject([{ name: 'a' }]);
});
