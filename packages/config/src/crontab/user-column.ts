import { userInfo } from 'node:os';
import { findOnPath, statOf } from '../command/diagnose.ts';

/** A longer PATH would be slow to search for every entry, so any word counts as a program. */
const MAX_PATH_LENGTH = 4096;

const oneOf = (names: string) => new RegExp(`^(?:${names.trim().split(/\s+/).join('|')})$`);

/** User accounts of common systems and images, whose names are never used as commands. */
const ACCOUNT = oneOf(`
  ubuntu debian centos fedora rocky almalinux ec2-user azureuser opc pi bitnami
  www wwwrun apache tomcat\\d* jenkins postgres oracle munin nagios zabbix amavis clamav
`);
/** Programs that are also accounts, and that never take another program as their first argument. */
const PROGRAM_AND_ACCOUNT = oneOf('mysql git nginx mail man news sync lp vagrant forge admin');
/** Interpreters, and programs that run the command which follows them. */
const LAUNCHER = oneOf(`
  (ba|da|k|z|c|tc|fi)?sh python[\\d.]* pypy3? php[\\d.]*(-cli|-cgi)? perl ruby node(js)? deno bun tsx
  ts-node java lua Rscript pwsh env nice ionice nohup sudo flock timeout chronic cronic run-parts
  run-one systemd-cat npx docker
`);
/** Other words that take a path or a command, whether or not this host has such a program. */
const TAKES_A_PROGRAM = oneOf(`
  cd exec command builtin eval source time test if while until for export set umask ulimit echo
  printf trap doas setsid runitor cronitor cronlock lockrun xvfb-run torsocks proxychains4? dotnet
  mono groovy julia expect tclsh swift elixir escript osascript caffeinate unbuffer dotenv pm2
  forever ansible-playbook
`);
const COMMON_PROGRAM = oneOf('cd \\[ curl wget find rsync tar rm echo sleep pg_dump mysqldump');

/**
 * Returns the first word of an entry's command, if that is probably the user column of a system
 * crontab. The file may be meant for another host, so a missing program alone proves nothing. The
 * word must be a well-known account, or be followed by something that looks like a command.
 */
export function probableUser(command: string, env: NodeJS.ProcessEnv): string | undefined {
  const [, first, rest = ''] = /^([a-z_][\w.-]{0,31})\s+([^\s<>|&;#-].*)$/is.exec(command) ?? [];
  if (!first || LAUNCHER.test(first) || TAKES_A_PROGRAM.test(first)) return undefined;
  if (/\.(sh|py|pl|rb|php|js)$/.test(first) || /^\d+>/.test(rest)) return undefined;
  if (PROGRAM_AND_ACCOUNT.test(first)) return beginsWithProgram(rest) ? first : undefined;
  if (ACCOUNT.test(first)) return first;
  if ((env.PATH?.length ?? 0) > MAX_PATH_LENGTH || findOnPath(first, '/', env)) return undefined;
  return first === currentUser() || beginsWithProgram(rest) ? first : undefined;
}

function beginsWithProgram(text: string): boolean {
  const [word = ''] = text.split(/\s/, 1);
  if (LAUNCHER.test(word) || COMMON_PROGRAM.test(word)) return true;
  if (/^(\(|\. |(test|command) -|source )/.test(text)) return true;
  if (/^[A-Z_]+=\S*\s+[/\w]/.test(text)) return true;
  if (!/^(\/|~\/|\.\/|\$\{?HOME\}?\/)/.test(word) || word.endsWith('/')) return false;
  if (/\/s?bin\/|\.(sh|bash|py|pl|rb|php|js)$/.test(word)) return true;
  // Any other path may be a program's argument, such as a configuration file or a folder.
  if (/\.\w+$|^\/(etc|tmp|mnt|var\/(log|tmp|lib|backups))(\/|$)/.test(word)) return false;
  return word.split('/').length > 3 && !statOf(word)?.isDirectory();
}

export function currentUser(): string | undefined {
  try {
    return userInfo().username;
  } catch {
    // A container's user may have no name.
    return undefined;
  }
}
