import { nativeServer, type Source } from './source.ts';

/** Uses a server that is already installed, such as `redis-server` or `valkey-server`. */
export function onPath(program: string): Source {
  return { label: program, find: ({ env }) => nativeServer(program, `${program} on PATH`, env) };
}
