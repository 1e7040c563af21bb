import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { isFree, urlOfPort } from './ports.ts';

/**
 * The server that last used a data folder, as saved in a file in that folder. The file remains after
 * the server stops, so that the next server can use the same port.
 */
interface LastServer {
  pid: number;
  port: number;
}

const SERVER_FILE = 'server.json';

export async function saveLastServer(dir: string, server: LastServer): Promise<void> {
  await writeFile(join(dir, SERVER_FILE), JSON.stringify(server));
}

export async function readLastServer(dir: string): Promise<LastServer | undefined> {
  try {
    const { pid, port } = JSON.parse(await readFile(join(dir, SERVER_FILE), 'utf8'));
    return Number.isInteger(pid) && Number.isInteger(port) ? { pid, port } : undefined;
  } catch {
    return undefined;
  }
}

/** Returns the URL of the Redis that `startRedis` started on `dir`, if it is still running. */
export async function runningRedisUrl(dir: string): Promise<string | undefined> {
  const server = await readLastServer(dir);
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
