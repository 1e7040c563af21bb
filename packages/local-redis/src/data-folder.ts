import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isFree, urlOfPort } from './ports.ts';

/** The server that last used a data folder. The note outlasts it, so that the next keeps its port. */
interface LastServer {
  pid: number;
  port: number;
}

const NOTE = 'server.json';

export async function noteServer(dir: string, server: LastServer): Promise<void> {
  await writeFile(join(dir, NOTE), JSON.stringify(server));
}

export async function lastServer(dir: string): Promise<LastServer | undefined> {
  try {
    const { pid, port } = JSON.parse(await readFile(join(dir, NOTE), 'utf8'));
    return Number.isInteger(pid) && Number.isInteger(port) ? { pid, port } : undefined;
  } catch {
    return undefined;
  }
}

/** The address of the Redis that `startRedis` started on `dir`, while it runs. */
export async function runningRedisUrl(dir: string): Promise<string | undefined> {
  const server = await lastServer(dir);
  if (!server || !isAlive(server.pid) || (await isFree(server.port))) return undefined;
  return urlOfPort(server.port);
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
