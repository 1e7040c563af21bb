import { tooOld } from '@duly/errors';
import { isCluster } from './client.ts';
import type { Connection } from './connection.ts';

/** What `INFO` says of one master. A field that the server does not give is `undefined`. */
export interface ServerFacts {
  version: string | undefined;
  evictionPolicy: string | undefined;
  appendOnly: boolean | undefined;
  usedMemory: number | undefined;
  /** 0 means no limit. */
  maxMemory: number | undefined;
}

/** One entry, or one for each master of a cluster. */
export function serverFacts(connection: Connection): Promise<ServerFacts[]> {
  return connection.call(async (client) => {
    const nodes = isCluster(client) ? client.nodes('master') : [client];
    return (await Promise.all(nodes.map((node) => node.info()))).map(readInfo);
  });
}

function readInfo(info: string): ServerFacts {
  const text = (name: string) => new RegExp(`^${name}:(.*?)\\r?$`, 'm').exec(info)?.[1];
  const number = (name: string) => (text(name) === undefined ? undefined : Number(text(name)));
  return {
    version: text('redis_version'),
    evictionPolicy: text('maxmemory_policy'),
    appendOnly: text('aof_enabled') === undefined ? undefined : text('aof_enabled') === '1',
    usedMemory: number('used_memory'),
    maxMemory: number('maxmemory'),
  };
}

/** What about the server could break the promise, in words. */
export function serverWarnings(servers: ServerFacts[]): string[] {
  const warnings = servers.flatMap(({ version, evictionPolicy }) => {
    const age = version === undefined ? undefined : tooOld(version);
    return [
      age !== undefined && `Redis ${age}.`,
      evictionPolicy !== undefined &&
        evictionPolicy !== 'noeviction' &&
        `Redis has the eviction policy ${evictionPolicy}, so it may drop schedules and runs when it is full. Set maxmemory-policy to noeviction.`,
    ];
  });
  return [...new Set(warnings.filter((warning) => warning !== false))];
}
