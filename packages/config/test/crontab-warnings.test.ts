import { expect, test } from 'vitest';
import { dollars, errorsOf, load } from './support/load.ts';

/** Warnings about files that this host lacks are left out. */
async function warningsOf(text, options?) {
  const { warnings } = await load('my.crontab', text, options);
  return warnings.filter((warning) => !/There is no file|is not a file/.test(warning));
}

test.each([
  'ubuntu /usr/bin/python /srv/x.py',
  'ec2-user backup-now',
  'postgres vacuumdb --all',
  'deploy cd /srv/app && bin/rake sweep',
  'alice php artisan schedule:run',
  'john.doe /home/john.doe/sync.sh',
  'app_1 /srv/app/run',
  'backup test -x /usr/sbin/dump && dump',
  'web [ -x /usr/bin/x ] && x',
  'deploy RAILS_ENV=production rake sweep',
  'mysql /usr/bin/mysqldump shop',
  'git /home/git/gc.sh',
])('the user in "%s" causes a warning, and the command stays as written', async (command) => {
  const text = `*/5 * * * * ${command}`;
  const [user, ...words] = command.split(' ');
  expect(await warningsOf(text)).toEqual([expect.stringMatching(`:1: "${user}" .*--system`)]);
  expect([...(await load('my.crontab', text)).commands.values()]).toEqual([command]);
  expect(await warningsOf(text, { crontab: { system: false } })).toEqual([]);
  const system = await load('my.crontab', text, { crontab: { system: true } });
  expect([...system.commands.values()]).toEqual([words.join(' ')]);
});

test("a program on the crontab's own PATH is not taken for a user", async () => {
  const { folder } = await load('my.crontab', '@daily ls', { files: { wrap: '#!/bin/sh\n' } });
  expect(await warningsOf(`PATH=${folder}\n@daily wrap /usr/bin/env`)).toEqual([]);
});

test('a program is checked on the PATH that is set above its entry', async () => {
  const { folder } = await load('my.crontab', '@daily ls', { files: { wrap: '#!/no/such/sh\n' } });
  const { warnings } = await load('my.crontab', `@daily wrap 1\nPATH=${folder}\n@daily wrap 2`);
  expect(warnings).toEqual([expect.stringMatching(/:3: .*\/no\/such\/sh/)]);
});

test.each([
  'sleep $(( RANDOM % 600 )) && job',
  'sleep $((RANDOM%600)); job',
  'sleep `expr $RANDOM % 60`',
  'date +%F',
  'echo $(date "+week %V")',
  'date -u +"%F"',
  'curl http://localhost/a%20b',
  'curl -w %{http_code} http://localhost/',
  `psql -c "delete from t where a like 'x%'"`,
  'mysql -uapp -ppa%ss shop',
  'cat /var/log/app-%Y.log',
  'find /tmp -printf %p',
  'check-disk --warn 90%',
  'df | grep 100% && echo full',
  dollars('echo #{FILE%.txt}'),
])('the bare percent sign causes a warning in: %s', async (command) => {
  expect(await warningsOf(`@daily ${command}`)).toEqual([expect.stringMatching(/:1: A bare %/)]);
});

test.each([
  ['-n echo a', /"-n" is a flag of other crons.*no mail/],
  ['-q -n echo a', /"-q" is a flag/],
  ['-ns echo a', /"-ns" is a flag.*--overlap skip/],
  ['--verbose', /the flag "--verbose".*program missing/],
  ['ls \u2013l', /typographic dash/],
])('the flag in "%s" causes a warning that names it', async (command, message) => {
  expect(await warningsOf(`0 9 * * * ${command}`)).toEqual([expect.stringMatching(message)]);
});

test('a flag is reported on either side of the user in a system crontab', async () => {
  const options = { crontab: { system: true } };
  const named = expect.stringMatching(/"-n" is a flag/);
  expect(await warningsOf('@daily root -n ls', options)).toContainEqual(named);
  expect(await errorsOf('my.crontab', '@daily -n root ls', options)).toEqual([named]);
});

test.each([
  ['1\t5\tcron.daily\trun-parts --report /etc/cron.daily', /anacrontab.*"@daily COMMAND"/],
  ['7 10 backup /srv/backup.sh', /anacrontab.*"@weekly COMMAND"/],
  ['3 0 tidy nice tidy all of it', /anacrontab.*"@every 3d COMMAND"/],
  ['@monthly 15 cron.monthly run-parts /etc/cron.monthly', /anacrontab.*"@monthly COMMAND"/],
  ['[Timer]', /systemd unit/],
  ['&nice(5) 0 9 * * * ls', /fcron/],
  ['%daily * 8-18 ls', /fcron/],
  ['@ 30 ls', /fcron/],
])('the line %j is refused with an error that names its format', async (line, message) => {
  expect(await errorsOf('my.crontab', line)).toEqual([expect.stringMatching(message)]);
});

test.each([
  '0 9 L * * ls',
  '0 9 LW JAN * ls',
  '0 9 H JAN * ls',
  '@daily php /var/www/cron.php',
  '@daily python3.12 /srv/x.py',
  '@daily chronic /usr/local/bin/backup',
  '@daily cd /srv/app/current && ls',
  '@daily . /etc/profile; ls',
  '@daily logrotate /etc/logrotate.conf',
  '@daily tmpwatch /var/tmp/uploads/old',
  '@daily restic backup /srv',
  '@daily rclone sync /srv remote:',
  '@daily composer install',
  '@daily yarn test',
  '@daily backup /srv/data',
  '@daily deploy production',
  '@daily git -C /srv pull',
  '@daily mysql shop < /srv/x.sql',
  '@daily warm-cache >/dev/null 2>&1',
  '@daily sleep $(( RANDOM \\% 600 )) && date +\\%F',
  '@daily mail -s "It is late" kim%Kim,%%Go home.%',
  '@daily /usr/bin/psql shop % vacuum;',
  '@daily ls # frees 50% of the disk',
  '@daily echo "done \u2013really"',
])('the correct line "%s" causes no warning', async (line) => {
  expect(await warningsOf(`timeout=30\n${line}`)).toEqual([]);
});
