import { userInfo } from 'node:os';
import { nextRuns } from '@duly/recurrence';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readCrontab } from '../src/crontab/read-crontab.ts';
import { readEntries } from '../src/entries.ts';
import { Problems } from '../src/problems.ts';
import { Variables } from '../src/variables.ts';
import { attempt, dollars, errorsOf, load } from './support/load.ts';

const crontab = (text, options?) => load('my.crontab', text, options);
const idsOf = async (...lines) => (await crontab(lines.join('\n'))).schedules.map(({ id }) => id);
const outputs = (file) =>
  Promise.all(file.jobs.map(async (job) => (await attempt(job).ended).lines));

const RICH = dollars(`MAILTO=""
GREETING = " hello, #{USER} "
30 2 * * mon-FRI echo "[$GREETING]" 100\\%
CRON_TZ=Asia/Tokyo
SHELL=/bin/bash
RANDOM_DELAY=5
0 0 */2 * 1 cat%first%second \\% line
@reboot echo $0 \`pwd\` # note
`);

describe('a crontab', () => {
  test("has cron's defaults, and uses the host's zone", async () => {
    const host = new Intl.DateTimeFormat().resolvedOptions().timeZone;
    const file = await crontab('30 2 * * * ls');
    expect(file).toMatchObject({ kind: 'crontab', source: 'my.crontab', hostTimezone: host });
    expect(file.jobs).toMatchObject([{ retry: { attempts: 1 } }]);
    expect(file.schedules).toMatchObject([{ timezone: host, overlap: 'allow', missed: 'skip' }]);
  });

  test('takes other defaults from options, which are refused for other kinds of file', async () => {
    const options = {
      crontab: {
        attempts: 3,
        overlap: 'skip',
        missed: 'all',
        timeout: '1h',
        timezone: 'Asia/Tokyo',
      },
    };
    const file = await crontab('30 2 * * * ls', options);
    expect(file.jobs).toMatchObject([{ retry: { attempts: 3 }, timeout: '1h' }]);
    expect(file.schedules).toMatchObject([
      { timezone: 'Asia/Tokyo', overlap: 'skip', missed: 'all' },
    ]);
    expect(file.hostTimezone).toBeUndefined();
    expect(await errorsOf('jobs.yaml', 'jobs: {}', options)).toEqual([
      expect.stringMatching(/not a crontab/),
    ]);
  });

  test('applies variables to the entries below them, and splits commands at %', async () => {
    const file = await crontab(RICH, { crontab: { timezone: 'UTC' } });
    expect(file.schedules).toMatchObject([
      { when: '30 2 * * mon-FRI', timezone: 'UTC' },
      { timezone: 'Asia/Tokyo', jitter: '5m' },
      { when: '@reboot' },
    ]);
    expect(await outputs(file)).toEqual([
      [dollars('[ hello, #{USER} ] 100%')],
      ['first', 'second % line'],
      [`/bin/bash ${file.folder}`],
    ]);
  });

  test('gives each entry the last value of each variable above it, and of none below', async () => {
    const echo = (id) => `@daily echo "$A,$B,$C" ${id}`;
    const text = [
      echo(1),
      'A=1',
      'B=1',
      'A=2',
      echo(2),
      'C=1',
      'B=',
      echo(3),
      'A=3',
      echo(4),
      'C=2',
    ];
    const env = { HOME: '/tmp', B: 'worker' };
    const file = await crontab(text.join('\n'), { env });
    const expected = [[',worker, 1'], ['2,1, 2'], ['2,,1 3'], ['3,,1 4']];
    expect(await outputs(file)).toEqual(expected);
    expect(await outputs(await load('jobs.yaml', file.toYaml(), { env }))).toEqual(expected);
  });

  test('can set another variable before each of thousands of entries', async () => {
    const lines = Array.from(
      { length: 3000 },
      (_, n) => `A${n}=${n}\n@reboot echo $A0 $A2998 ${n}`,
    );
    const file = await crontab(lines.join('\n'));
    const jobs = [file.jobs[0], file.jobs[2999]];
    expect(await outputs({ ...file, jobs })).toEqual([['0 0'], ['0 2998 2999']]);
    expect(file.toYaml).toThrow(/larger than the limit of 10 MiB\. Split the crontab/);
  });

  test('runs in the HOME that it sets, whatever SHELL the worker has', async () => {
    const file = await crontab('HOME=/tmp\n@daily echo $PWD $SHELL', {
      env: { SHELL: '/bin/zsh' },
    });
    expect(await outputs(file)).toEqual([['/tmp /bin/sh']]);
  });

  test('requires both day fields to match if either begins with a star', async () => {
    const { schedules } = await crontab('CRON_TZ=UTC\n0 0 */2 * 1 ls\n0 0 1-31/2 * 1 ls');
    const days = (schedule) =>
      nextRuns(schedule, { from: '2027-02-01', count: 2 }).map((at) =>
        at.toISOString().slice(5, 10),
      );
    expect(schedules.map(days)).toEqual([
      ['02-15', '03-01'],
      ['02-03', '02-05'],
    ]);
  });

  test("accepts cronie's quiet entries and random ranges", async () => {
    const { schedules } = await crontab('-0~29 3 * * * ls\n@every 90s ls');
    expect(schedules.map(({ when }) => when)).toEqual(['H(0-29) 3 * * *', '@every 90s']);
  });

  test('can be printed as an equivalent YAML file', async () => {
    const env = { HOME: '/tmp' };
    const file = await crontab(RICH, { env });
    const yaml = await load('jobs.yaml', file.toYaml(), { env });
    expect(yaml.source).toBe('my.crontab');
    expect(yaml.schedules).toEqual(file.schedules);
    expect(await outputs(yaml)).toEqual(await outputs(file));
  });

  test('causes a warning at each line that will not do what it appears to do', async () => {
    const text =
      'MAILTO=ops@example.com\nTZ=Asia/Tokyo\nBIN=$HOME/bin\nA=1 # one\n@daily date +%F\n';
    expect((await crontab(text)).warnings).toEqual([
      expect.stringMatching(/^my.crontab:1: MAILTO is not honoured/),
      expect.stringMatching(/^my.crontab:2: .*set CRON_TZ/),
      expect.stringMatching(/^my.crontab:3: Cron expands neither/),
      expect.stringMatching(/^my.crontab:4: The # and what follows/),
      expect.stringMatching(/^my.crontab:5: A bare %/),
    ]);
  });

  test('has all its errors reported at once', async () => {
    const lines = [
      ['61 * * * * ls', /61/],
      ['* * * * ls', /No command follows/],
      ['* * * * ls -l', /ls/],
      ['0 0 12 * * * ls', /looks like a time field/],
      ['@dayly ls', /Did you mean "@daily"/],
      ['CRON_TZ=Mars/Olympus', /IANA/],
      ['CRON_TZ=UTC 0 0 * * * ls', /a line of its own/],
      ['A="open', /does not end with one/],
      ['export A=1', /no `export`/],
      ['and so it goes on and on', /neither NAME=value nor an entry/],
      ['@daily %input', /command is empty/],
    ];
    expect(await errorsOf('my.crontab', lines.map(([line]) => line).join('\n'))).toEqual(
      lines.map(([, pattern], index) =>
        expect.stringMatching(`^${index + 1}: .*${pattern.source}`),
      ),
    );
  });

  test('with no entries is refused', async () => {
    expect(await errorsOf('my.crontab', '# none\nA=1\n')).toEqual([
      expect.stringMatching(/empty or cut off/),
    ]);
  });
});

describe('a system crontab', () => {
  const text = `@daily ${userInfo().username} echo mine\n@daily backup echo theirs\n`;

  test('is recognized by its folder, and causes a warning for each other user', async () => {
    const file = await load('cron.d/jobs', text);
    expect([...file.commands.values()]).toEqual(['echo mine', 'echo theirs']);
    expect(file.warnings).toEqual([expect.stringMatching(/:2: .*not as backup/)]);
  });

  test('is recognized by an entry for root, unless the system option is false', async () => {
    const guessed = await crontab('@daily root ls');
    expect([...guessed.commands.values()]).toEqual(['ls']);
    expect(guessed.warnings[0]).toMatch(/read as a system crontab/);
    const told = await crontab('@daily root ls', { crontab: { system: false } });
    expect([...told.commands.values()]).toEqual(['root ls']);
  });

  test('needs a user in each entry', async () => {
    expect(await errorsOf('cron.d/jobs', '@daily /bin/ls -l')).toEqual([
      expect.stringMatching(/^1: .*a user and then/),
    ]);
  });
});

describe("an entry's id", () => {
  test('never changes, because stored histories are keyed by it', async () => {
    expect(
      await idsOf(
        '30 2 * * * /usr/local/bin/backup.sh --all',
        '@daily cd /srv && PGPASSWORD="a b" pg_dump shop',
        '@daily python3 /srv/report.py',
        '@daily $RUN hunter2',
      ),
    ).toMatchInlineSnapshot(`
      [
        "backup-0fe6bc34",
        "pg_dump-23b7df83",
        "report-25798ba0",
        "job-250ff872",
      ]
    `);
  });

  test('survives reordering, spacing, letter case and edits to other lines', async () => {
    const [id] = await idsOf('0 9 * * MON ls -l', '@daily date');
    expect(
      await idsOf('A=1', 'CRON_TZ=Asia/Tokyo', '0 8 * * MON ls -l', '0\t9 * * mon   ls  -l'),
    ).toEqual([expect.not.stringMatching(id), id]);
  });

  test('gets a suffix and a warning if an identical line comes before it', async () => {
    const file = await crontab('@daily ls\n@daily ls\n@daily ls');
    const [{ id }] = file.schedules;
    expect(file.jobs.map(({ name }) => name)).toEqual([id, `${id}-2`, `${id}-3`]);
    expect(file.warnings[0]).toMatch(/:2: This entry repeats line 1/);
  });

  test('can be given in a comment, and must be unique', async () => {
    expect(await idsOf('# duly-id: nightly backup', '@daily ls')).toEqual(['nightly backup']);
    expect(
      await errorsOf('my.crontab', '# duly-id: a\n@daily ls\n# duly-id: a\n@hourly ls'),
    ).toEqual(['3: The id "a" is used on line 2. Choose another.']);
  });
});

describe('the crontab reader', () => {
  async function read(text) {
    const problems = new Problems('my.crontab');
    const reading = { problems, variables: new Variables({}), folder: '/', allowUnset: false };
    const { entries } = await readEntries(readCrontab(text, { system: false }, problems), reading);
    problems.throwIfFailed();
    return entries;
  }
  const field = (min, max) => {
    const value = fc.integer({ min, max });
    const range = fc.tuple(value, value).map((ends) => ends.sort((a, b) => a - b).join('-'));
    return fc.oneof(fc.constantFrom('*', '*/2'), value.map(String), range);
  };
  const blanks = fc.constantFrom(' ', '\t', '  \t ');
  const entry = fc.record({
    fields: fc.tuple(field(0, 59), field(0, 23), field(1, 28), field(1, 12), field(0, 6)),
    command: fc
      .string({ unit: fc.constantFrom(...'ab =#"$é%;*') })
      .map((text) => `echo ${text}`.trim()),
    blanks,
  });

  test('reads back the entries of generated text', async () => {
    const property = fc.asyncProperty(
      fc.array(entry, { minLength: 1, maxLength: 5 }),
      async (entries) => {
        const lines = entries.map(({ fields, command, blanks }) =>
          [...fields, command.replaceAll('%', '\\%')].join(blanks),
        );
        expect(
          (await read(lines.join('\n'))).map(({ schedule, written }) => [schedule.when, written]),
        ).toEqual(entries.map(({ fields, command }) => [fields.join(' '), command]));
      },
    );
    await fc.assert(property, { seed: 6, numRuns: 100 });
  });
});
