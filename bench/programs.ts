import { type ChildProcess, fork } from 'node:child_process';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { type LocalRedis, startRedis } from '@duly/local-redis';
import { build } from 'esbuild';

const GIVE_UP_MS = 20 * 60_000;

/** Redis with its own defaults, but for snapshots, whose fork would land in one side's round. */
export function benchRedis(): Promise<LocalRedis> {
  return startRedis({ args: ['--appendonly', 'no', '--save', ''] });
}

/** Bundles a program as the package is bundled. A TypeScript loader would slow Duly's side alone. */
export async function bundle(entry: URL): Promise<string> {
  const folder = new URL('../node_modules/.cache/duly-bench/', import.meta.url);
  const outfile = fileURLToPath(new URL(`${basename(entry.pathname, '.ts')}.mjs`, folder));
  const entryPoints = [fileURLToPath(entry)];
  await build({
    entryPoints,
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    packages: 'external',
    target: 'node20',
  });
  return outfile;
}

/** Its log is written, and thrown away. `BENCH_NODE_FLAGS=--cpu-prof` profiles it. */
export function start(
  program: string,
  args: (string | number)[],
  flags: string[] = [],
): ChildProcess {
  return fork(program, args.map(String), {
    execArgv: [...flags, ...(process.env.BENCH_NODE_FLAGS?.split(' ') ?? [])],
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    timeout: GIVE_UP_MS,
  });
}

/** The last message of a program, once it has ended well. */
export function resultOf<T>(child: ChildProcess): Promise<T> {
  return new Promise((resolve, reject) => {
    let result: T;
    child.on('message', (message: T) => {
      result = message;
    });
    child.on('close', (code) =>
      code === 0 ? resolve(result) : reject(new Error(`A measurement ended with ${code}.`)),
    );
  });
}
