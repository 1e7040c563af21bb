import type { Plugin } from 'esbuild';
import { LUA_FILES } from '../src/redis/lua-files.ts';

const filter = /[\\/]store[\\/]src[\\/]redis[\\/]lua-files\.ts$/;

/** Bundler plugins, for esbuild and for tsdown, that put the Lua files in the bundle as text. */
export function inlineLua(files = LUA_FILES) {
  const contents = `export const LUA_FILES: Record<string, string> = ${JSON.stringify(files)};`;
  const name = 'inline-lua';
  const esbuild: Plugin = {
    name,
    setup: (build) => build.onLoad({ filter }, () => ({ contents, loader: 'ts' })),
  };
  return { esbuild, tsdown: { name, load: (id: string) => (filter.test(id) ? contents : null) } };
}
