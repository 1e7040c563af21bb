import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FileError, loadJobsFile } from '@duly/config';
import { texts } from './texts.ts';

/** Quadratic work on the longer text passes the cap on time, and linear work is far below it. */
const LENGTHS = [30, 100, 300, 1000, 3000, 300_000];

/** Loads the text as a file, and checks the line that each error points to, if any. No job is run. */
async function load(folder, name, text) {
  const path = join(folder, name);
  writeFileSync(path, text);
  const env = { HOME: folder, PATH: folder, TOKEN: 'hunter2' };
  try {
    return await loadJobsFile(path, { env });
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    assert.doesNotMatch(error.message, /hunter2/);
    const written = text.split(/\r*\n|\r/);
    for (const { line } of error.problems.filter(({ line }) => line !== undefined)) {
      assert.ok(line >= 1 && line <= written.length, `line ${line}`);
      if (name.endsWith('.crontab')) assert.notEqual(written[line - 1], '', `line ${line}`);
    }
    throw error;
  }
}

const lines = (length, line) => Array.from({ length }, (_, index) => `${line(index)}\n`).join('');
const dollars = (text) => text.replaceAll('#{', () => '${');

export const crontabs = {
  inputs: texts({
    examples: [
      'MAILTO=""\nGREETING = " hello, #{USER} "\n30 2 * * mon-FRI echo "[$GREETING]" 100\\%\n',
      'CRON_TZ=Asia/Tokyo\nSHELL=/bin/bash\nRANDOM_DELAY=5\n0 0 */2 * 1 cat%first%second \\% line\n',
      '# duly-id: boot\n@reboot echo $0 `pwd` # note\n-0~30 1 * * * -n mail -s hi ops%Hello\n',
      'PATH=$HOME/bin:/bin\n17 * * * * root cd / && run-parts --report /etc/cron.hourly\n',
      'DB_URL=postgres://me:word@db/app\n@every 90s deploy /srv/app/bin/task.sh > /tmp/log 2>&1\n',
      '1 5 cron.daily nice run-parts /etc/cron.daily\n',
    ].map(dollars),
    lengths: LENGTHS,
  }),
  fixedInputs: [
    `${'\r'.repeat(300_000)}@daily ls`,
    'x\n'.repeat(2e6),
    lines(10_000, (index) => `A${index}=1`) + lines(1000, (index) => `@reboot : ${index}`),
    lines(20_000, (index) => `A${index}=1\n@reboot : ${index}`),
    `PATH=${'/a:'.repeat(100_000)}\n${lines(30, (index) => `@reboot task ${index}`)}`,
    `A=${'x'.repeat(1e6)}\n${lines(600, (index) => `@reboot : ${index}`)}`,
  ],
  async parse(text, folder) {
    const file = await load(folder, 'my.crontab', text);
    if (file.kind !== 'crontab') return;
    const isEntry = (line) => !/^($|#|("[^"=]+"|'[^'=]+'|[^\s=*@]+)\s*=)/.test(line.trim());
    assert.equal(file.schedules.length, text.split(/[\r\n]/).filter(isEntry).length);
    file.toYaml();
  },
};

export const jobsFiles = {
  inputs: texts({
    examples: [
      'timezone: Europe/Oslo\ndefaults:\n  retry: { attempts: 2 }\n  env: { A: "#{TOKEN}" }\njobs:\n  a:\n    when: "0 9 * * *"\n    command: echo "$A" # note\n    timeout: 5m\n',
      'x-base: &base\n  cwd: ~\n  tags: [a, b]\njobs:\n  a:\n    <<: *base\n    when: [every 5m, "@daily"]\n    command: [ls, "#{DIR:-/tmp}", "$#{HOME}"]\n',
      'jobs:\n  a:\n    when: every day at 09:00\n    http:\n      url: https://me:#{TOKEN}@example.test/a?b=1\n      headers:\n        Authorization: Bearer #{TOKEN}\n      body: { a: [1, "#{HOME}"] }\n',
      'jobs:\n  a:\n    command: |\n      date +%F\n      ls\n    stdin: >-\n      text\n    input: { a: 1.10 }\n    limits: { concurrency: 1 }\n    log: out.log\n',
      '{\n// A comment\n"jobs": { "a": { "when": "@hourly", "http": "http://example.test/#{TOKEN}" } }\n}',
    ].map(dollars),
    lengths: LENGTHS,
  }),
  fixedInputs: [
    `jobs: ${'['.repeat(1e7)}`,
    ']'.repeat(1e7),
    '--- a\n'.repeat(1e6),
    `defaults:\n  env:\n${lines(10_000, (index) => `    A${index}: b`)}jobs:\n${lines(1000, (index) => `  a${index}: { command: ls }`)}`,
  ],
  parse: (text, folder) => load(folder, text.startsWith('{') ? 'jobs.json' : 'jobs.yaml', text),
};
