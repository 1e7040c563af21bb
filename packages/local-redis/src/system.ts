import { readFile } from 'node:fs/promises';

interface System {
  platform: NodeJS.Platform;
  /** The Linux distribution's id, followed by the ids of the distributions that it is based on. */
  family: string[];
  version: string;
}

export async function thisSystem(): Promise<System> {
  const text = await readFile('/etc/os-release', 'utf8').catch(() => '');
  const field = (name: string) => new RegExp(`^${name}="?([^"\n]*)`, 'm').exec(text)?.[1] ?? '';
  return {
    platform: process.platform,
    family: `${field('ID')} ${field('ID_LIKE')}`.split(' ').filter(Boolean),
    version: field('VERSION_ID') || field('VERSION_CODENAME'),
  };
}

const INSTALL_COMMANDS: Record<string, string> = {
  debian: 'sudo apt-get install redis-server',
  ubuntu: 'sudo apt-get install redis-server',
  fedora: 'sudo dnf install valkey',
  rhel: 'sudo dnf install redis',
  arch: 'sudo pacman -S valkey',
  alpine: 'sudo apk add redis',
  suse: 'sudo zypper install redis',
  nixos: 'nix-shell -p redis',
};

/** Returns advice on installing Redis on the system, as the start of a sentence. */
export function installAdvice({ platform, family }: System): string {
  if (platform === 'win32') return 'Run this inside WSL (`wsl --install`)';
  const command =
    platform === 'darwin'
      ? 'brew install redis'
      : family.map((id) => INSTALL_COMMANDS[id]).find(Boolean);
  return command
    ? `Install Redis with \`${command}\``
    : "Install Redis or Valkey with this system's package manager";
}
