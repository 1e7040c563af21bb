import { expect, test } from 'vitest';
import { errorsOf, load } from './support/load.ts';

const entry = (text) => `jobs:\n  a:\n${text.replace(/^/gm, '    ')}\n`;
const warningsOf = async (text) => (await load('jobs.yaml', text)).warnings;
const HTTP = 'http:\n  url: http://localhost/';

test.each([
  ['command: ! grep -q x file', /:3: .*! at the start of command/],
  ['command: ! "grep -q x file"', /:3: .*! at the start of command/],
  ['command:\n  - test\n  - !\n  - -f', /:5: .*! at the start of command.1/],
  ['command: &>/dev/null ls', /:3: .*for an anchor/],
  ['command: echo issue #12 done', /:3: .*# in command/],
  ['command: echo "a # b"', /:3: .*# in command/],
  ['command: ls\nenv:\n  PASSWORD: abc #123', /:5: .*# in env.PASSWORD/],
  ['command: ls\nwhen: every 1h\ndescription: Fixes #12', /:5: .*# in description/],
  ['command: ls\nwhen: every 1h\ninput:\n  channel: #ops', /:6: .*# in input.channel/],
  ['command: ls\nwhen: 0 9 * * FRI #3', /:4: .*# in when/],
  [`command: "grep '\\bword' file"`, /:3: .*\\b in command/],
  ['command:\n  cd /tmp\n  ls', /:4: YAML joins/],
  ['command: >\n  ls\n  echo done', /:3: YAML joins/],
  ['command: >-\n  ls \\\n  -l', /:3: YAML joins/],
  ['command: >\n  # List them\n  ls', /:3: YAML joins/],
  ['command: ls\nwhen: every 1h\ninput: { zip: 01234 }', /:5: input.zip is read as a number/],
  [`${HTTP}\n  body: { id: 12345678901234567890 }`, /:5: http.body.id is read as a number/],
  ['command: ls\nenv:\n  A: b\n  when: every 1h', /:6: when is indented under env/],
  ['command: ls\nenv:\n  A: b\n  timeout: 1h', /:6: timeout is indented under env/],
  [`${HTTP}\n  headers:\n    when: every 1h`, /:6: when is indented under http.headers/],
  [`${HTTP}\n  headers:\n    method: POST`, /:6: method is indented under http.headers/],
  [`${HTTP}\n  body:\n    when: 0 9 * * *`, /:6: when is indented under http.body/],
  ['command: |\n  ls\n  when: every 1h', /:3: when is indented under command/],
  ['command: cat\nstdin: |\n  Hello\n  when: "@daily"', /:4: when is indented under stdin/],
])('the entry %j causes a warning', async (text, message) => {
  expect(await warningsOf(entry(text))).toEqual([expect.stringMatching(message)]);
});

test('a value that causes a warning keeps the meaning that YAML gives it, and is not shown', async () => {
  const file = await load('jobs.yaml', entry('command: ! echo hunter2 #hunter3'));
  expect([...file.commands.values()]).toEqual(['echo hunter2']);
  expect(file.warnings.join()).not.toContain('hunter');
});

test('a mistake under an anchor or in defaults is reported once, at its own line', async () => {
  const text = `x-base: &base\n  command: echo #1\ndefaults:\n  env:\n    overlap: skip\njobs:\n  a: *base\n  b: { <<: *base }\n`;
  expect(await warningsOf(text)).toEqual([
    expect.stringMatching(/:2: .*# in command/),
    expect.stringMatching(/:5: overlap is indented under env/),
  ]);
});

test.each([
  'command: ls # lists the files',
  "command: echo 'a' # it's fine",
  'command: ls    #aligned',
  'command: "! grep -q x file" #quoted',
  "command: 'echo issue #12 done'",
  'command: echo issue#12 $#',
  'command: !!str ls',
  'command: &list ls',
  'command: "printf \'a\\n\\\\b\'"',
  'command: ls\ntimeout: 1h #generous\nwhen: 0 9 * * 5 #weekly',
  "command: ls\nwhen: every 1h\ndescription: Kim's job # don't remove",
  'command: |\n  # List them\n  cd /tmp\n  ! ls \\\n    -l #all',
  'command: >\n  cd /tmp &&\n  ls\n  -l\n  && echo done;\n  echo again',
  'command: >\n  env A=1\n  ls\n  /tmp',
  'command: |\n  cat <<END\n  timeout: 5\n  END',
  'command: ls\nenv: { TIMEOUT: 5, WHEN: now, http_proxy: x, MODE: 0755 }',
  'command: ls\nwhen: every 1h\nenv: { when: now }',
  'command: ls\nwhen: every 1h\ninput: { when: now, limit: 10, price: 1.50, zero: 0, half: 0.5 }',
  `${HTTP}\n  headers: { priority: u=1, Timeout: 5 }\n  body: { when: now, tags: [a] }`,
])('the correct entry %j causes no warning', async (text) => {
  expect(await warningsOf(entry(text))).toEqual([]);
});

test.each([
  ['', '---'],
  ['---\n', '---\n'],
  ['', '--- # end\n\n# Nothing follows.\n---\n'],
  ['', '...\n---\n...\n'],
  ['# Generated\n---\n# Empty\n---\n', ''],
  ['%YAML 1.2\n---\n', '...\n'],
])('empty documents are ignored, with %j before the jobs and %j after', async (before, after) => {
  const file = await load('jobs.yaml', before + entry('command: ls') + after);
  expect(file).toMatchObject({ jobs: [{ name: 'a' }], warnings: [] });
});

test('a document that follows an empty one is still refused, as is a file with only empty documents', async () => {
  expect(await errorsOf('jobs.yaml', `${entry('command: ls')}---\n---\nb: 1`)).toEqual([
    expect.stringMatching(/^5: A second document/),
  ]);
  expect(await errorsOf('jobs.yaml', '---\n---\n')).toEqual([expect.stringMatching(/no jobs/)]);
});
