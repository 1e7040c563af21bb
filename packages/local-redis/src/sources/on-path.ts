import { nativeServer, type Source } from './source.ts';

export function onPath(program: string): Source {
  return {
    name: 'path',
    label: program,
    find: ({ env }) => nativeServer(program, `${program} on PATH`, env),
  };
}
