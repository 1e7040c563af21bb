import { readFile } from 'node:fs/promises';

export interface System {
  platform: NodeJS.Platform;
  /** The distribution's id, then the ids of those that it derives from. */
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

/** How to install Redis on `system`, as the start of a sentence. */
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
