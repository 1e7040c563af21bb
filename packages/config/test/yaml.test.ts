import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadJobsFile } from '../src/load-jobs-file.ts';
import { ENTRY_OPTIONS, FILE_OPTIONS, HTTP_OPTIONS } from '../src/option-names.ts';
import { attempt, dollars, errorsOf, load } from './support/load.ts';

const FULL = `
timezone: Europe/Berlin
source: ops
x-careful: &careful
  retry: { attempts: 5, backoff: fixed, delay: 2s, maxDelay: 1m, jitter: 0 }
defaults:
  timeout: 1h
  overlap: queue
jobs:
  backup:
    <<: *careful
    command: echo backup
    when: 30 4 * * *
    tags: nightly
    queue: slow
    limits: { concurrency: 1, rate: { max: 2, per: 1m } }
    keep: { count: 10, age: 7d }
    pauseAfterFailures: 3
  ping:
    http: { url: 'http://localhost:8080/ping', method: post }
    when: [every 30s, '@daily']
    timezone: UTC
    timeout: 5s
    except: 2027-12-24
  on-demand:
    command: [echo, hello]
`;

const entry = (...lines) => `jobs:\n  a:\n${lines.map((line) => `    ${line}\n`).join('')}`;

describe('a jobs file', () => {
  test("lets a rule's CRON_TZ override the file's time zone", async () => {
    const text = `timezone: Europe/Berlin\n${entry('command: ls', 'when: CRON_TZ=Asia/Tokyo @daily')}`;
    expect((await load('jobs.yaml', text)).schedules).toMatchObject([{ timezone: 'Asia/Tokyo' }]);
  });

  test('gives a job for each entry, and a schedule for each that has when', async () => {
    const file = await load('jobs.yaml', FULL);
    expect(file).toMatchObject({ kind: 'yaml', source: 'ops', warnings: [] });
    expect(file.jobs).toMatchObject([
      { name: 'backup', queue: 'slow', timeout: '1h', retry: { attempts: 5 } },
      { name: 'ping', timeout: '5s' },
      { name: 'on-demand' },
    ]);
    expect(file.schedules).toEqual([
      {
        id: 'backup',
        job: 'backup',
        when: '30 4 * * *',
        timezone: 'Europe/Berlin',
        tags: ['nightly'],
        queue: 'slow',
        overlap: 'queue',
        keep: { count: 10, age: '7d' },
        pauseAfterFailures: 3,
      },
      {
        id: 'ping',
        job: 'ping',
        when: ['every 30s', '@daily'],
        timezone: 'UTC',
        overlap: 'queue',
        except: '2027-12-24',
      },
    ]);
  });

  test('means the same in JSON, and its source defaults to its base name', async () => {
    const { source, ...data } = parse(FULL, { merge: true });
    const file = await load('jobs.json', JSON.stringify(data, null, '\t'));
    expect(file.source).toBe('jobs.json');
    expect(file.schedules).toEqual((await load('jobs.yaml', FULL)).schedules);
  });

  test('keeps text as it was written, where YAML would read it as a number', async () => {
    const text = `jobs:\n  007:\n    command: [sh, -c, 'echo $0 $V $PWD', 0755]\n    env: { V: 1.10 }\n    cwd: ~\n`;
    const { jobs, folder } = await load('jobs.yaml', text);
    expect(jobs[0].name).toBe('007');
    expect((await attempt(jobs[0]).ended).lines).toEqual([`0755 1.10 ${folder}`]);
  });

  test('may name an entry after a property of all objects', async () => {
    const { jobs } = await load(
      'jobs.yaml',
      'jobs:\n  __proto__: { command: ls }\n  constructor: { command: ls }',
    );
    expect(jobs.map((job) => job.name)).toEqual(['__proto__', 'constructor']);
  });

  test('lets hundreds of entries share an anchor', async () => {
    const entries = Array.from({ length: 300 }, (_, index) => `  j${index}: *base\n`);
    const text = `x-base: &base { http: 'http://localhost/' }\njobs:\n${entries.join('')}`;
    expect((await load('jobs.yaml', text)).jobs).toHaveLength(300);
  });

  test('causes warnings for values that are valid but probably mistakes', async () => {
    const text = entry(
      'command: ./missing.sh',
      'when: every 1h',
      'timeout: 30',
      dollars('description: for #{USER}'),
    );
    expect((await load('jobs.yaml', text)).warnings).toEqual([
      expect.stringMatching(/^jobs.yaml:3: There is no file .*missing.sh/),
      'jobs.yaml:5: timeout is 30 milliseconds. For seconds, write 30s.',
      expect.stringMatching(/^jobs.yaml:6: .* is not filled in/),
    ]);
  });
});

describe('a bad jobs file', () => {
  test('has all its errors reported at once, each at its line', async () => {
    const text = `timezone: Europe/Berlim
jobs:
  a:
    command: ls
    when: * * * * *
    timeout: soon
    priority: high
  b:
    comand: ls
    when: @daily
    overlap: skipp
  c:
    http: ftp://localhost
    when: 61 * * * *
    when: 0 * * * *
`;
    expect(await errorsOf('jobs.yaml', text)).toEqual([
      expect.stringMatching(/^1: .*Did you mean "Europe\/Berlin"/),
      '5: YAML cannot begin text with *. Put it in quotes: "* * * * *"',
      expect.stringMatching(/^6: timeout .*"soon"/),
      expect.stringMatching(/^7: priority must be/),
      '9: The entry "b" has no option "comand". Did you mean "command"?',
      '10: YAML cannot begin text with @. Put it in quotes: "@daily"',
      expect.stringMatching(/^11: overlap .*Did you mean "skip"/),
      expect.stringMatching(/^13: http.url must be a URL/),
      expect.stringMatching(/^14: .*61/),
      '15: "when" is repeated from line 14. Rename or drop one.',
    ]);
  });

  test.each([
    [
      'a step with no quotes',
      entry('command: ls', 'when: */5 * * * * # often'),
      /^4: .*"\*\/5 \* \* \* \*"$/,
    ],
    ['a bare rule in a list', entry('command: ls', 'when:', '  - @hourly'), /^5: .*"@hourly"/],
    ['a bare rule in brackets', entry('command: ls', 'when: [@hourly]'), /^4: .*put it in quotes/],
    ['a colon in a command', entry('command: echo a: b'), /^3: .*put it in quotes/],
    [
      "another tool's option name",
      entry('command: ls', 'schedule: 0 * * * *'),
      /^4: .*Did you mean "when"/,
    ],
    ['a mistyped inner option', entry('command: ls', 'retry: { attemps: 2 }'), /^4: .*"attempts"/],
    ['a repeated entry', 'jobs:\n  a: { command: ls }\n  a: { command: ls }', /^3: .*from line 2/],
    ['an entry with neither command nor http', entry('when: every 1h'), /^2: .*does nothing/],
    [
      'an entry with both command and http',
      entry('http: http://localhost', 'command: ls'),
      /^4: .*both http and command/,
    ],
    ['a policy with no when', entry('command: ls', 'overlap: skip'), /^4: .*no when/],
    [
      'options that clash',
      entry('command: ls', 'atMostOnce: true', 'retry: { attempts: 2 }'),
      /^2: atMostOnce/,
    ],
    ['an option out of place', `env: { A: b }\n${entry('command: ls')}`, /^1: .*under "defaults:"/],
    [
      'a bad default',
      `defaults:\n  timeout: x\n${entry('command: ls')}  b: { command: ls }`,
      /^2: timeout/,
    ],
    ['a long name', `jobs:\n  ${'x'.repeat(201)}: { command: ls }`, /^2: .*limit of 200/],
    ['a second document', `${entry('command: ls')}---\njobs: {}`, /^4: A second document/],
    ['an unknown tag', entry('command: !env X'), /^3: .*!env/],
    ['tabs beside spaces', 'jobs:\n  a:\n\tcommand: ls', /^3: .*indented with a tab/],
    ['no-break spaces', 'jobs:\n\u00a0\u00a0a: { command: ls }', /^2: .*no-break/],
    ['a no-break space after a key', 'jobs:\u00a0{ a: { command: ls } }', /^1: .*no-break/],
    ['a list at the top', '- command: ls', /^1: A jobs file is a mapping/],
    ['no text', '', /empty or cut off/],
    ['only a comment', '# jobs\n', /empty or cut off/],
    ['no entries', 'timezone: UTC\njobs:\n', /^2: .*empty or cut off/],
    ['an entry that is cut off', 'jobs:\n  a:\n', /^2: .*is empty/],
    ['a quote that is cut off', entry('command: "ls'), /cut off/],
    ['an alias that holds itself', entry('command: ls', 'input: &a [*a]'), /^4: .*holds itself/],
    [
      'too many levels',
      entry('command: ls', `input: ${'['.repeat(99)}${']'.repeat(99)}`),
      /64 levels/,
    ],
    ['thousands of levels', `jobs: ${'['.repeat(20_000)}${']'.repeat(20_000)}`, /too deep/],
  ])('is refused for %s', async (_what, text, message) => {
    expect(await errorsOf('jobs.yaml', text)).toEqual([expect.stringMatching(message)]);
  });

  test('is refused when its aliases expand past the limit', async () => {
    const levels = Array.from({ length: 12 }, (_, level) => {
      const items = Array(9).fill(level === 0 ? 'x'.repeat(200) : `*l${level - 1}`);
      return `x-${level}: &l${level} [${items.join(', ')}]\n`;
    });
    expect(await errorsOf('jobs.yaml', levels.join(''))).toEqual([
      expect.stringMatching(/aliases expanded.*10 MiB/),
    ]);
  });

  test('is refused wherever its JSON is cut off', async () => {
    const text = '{"jobs":{"a":{"command":"ls","when":"@daily"}}}';
    for (let end = 0; end < text.length; end++) {
      expect(await errorsOf('jobs.json', text.slice(0, end))).not.toEqual([]);
    }
  });

  test('is named in the error by the path that was given', async () => {
    await expect(loadJobsFile('no/such.yaml')).rejects.toMatchObject({
      code: 'INVALID_FILE',
      message: expect.stringMatching(/^no\/such.yaml: There is no such file/),
    });
  });
});

describe('the JSON Schema', () => {
  const schema = JSON.parse(
    readFileSync(new URL('../../../jobs.schema.json', import.meta.url), 'utf8'),
  );
  const fits = new Ajv({ allowUnionTypes: true }).compile(schema);

  test('names the options that the reader takes', () => {
    const options = schema.definitions.options.properties;
    expect(Object.keys(schema.properties)).toEqual(FILE_OPTIONS);
    expect(Object.keys(options)).toEqual(ENTRY_OPTIONS);
    expect(Object.keys(options.http.anyOf[1].properties)).toEqual(HTTP_OPTIONS);
  });

  test('takes a good file, and refuses bad ones', () => {
    expect(fits(parse(FULL, { merge: true }))).toBe(true);
    for (const bad of [
      {},
      { comand: 'ls' },
      { command: 'ls', http: 'x' },
      { command: 'ls', missed: 'x' },
    ]) {
      expect(fits({ jobs: { bad } })).toBe(false);
    }
  });
});

test('a rule that is never due if created today only causes a warning, as its schedule may exist', async () => {
  const today = new Date().getUTCDay();
  const entry = (rule) => `jobs:\n  weekly:\n    command: echo\n    ${rule}\n`;
  const except = `except: '* * * * ${today},${(today + 1) % 7}'`;
  const { warnings } = await load('jobs.yaml', entry(`when: every 7 days\n    ${except}`));
  expect(warnings).toEqual([expect.stringMatching(/Unless it exists already.*never/)]);
  const always = await errorsOf('jobs.yaml', entry('when: FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30'));
  expect(always).toEqual([expect.stringMatching(/never be due/)]);
});
