import { tooOld } from '@duly/errors';
import { LOOPBACK } from '../ports.ts';
import { runTool } from '../run-tool.ts';

export type SourceName = 'path' | 'docker' | 'package';

export interface SourceContext {
  env: NodeJS.ProcessEnv;
  /** Tells a person about a step that takes a while. */
  log(line: string): void;
}

/** A place that a Redis server may come from. */
export interface Source {
  name: SourceName;
  /** Names the source in the list of what was tried. */
  label: string;
  /** Rejects, with the reason, if this machine has no such server. */
  find(context: SourceContext): Promise<Server>;
}

export interface Server {
  description: string;
  env: NodeJS.ProcessEnv;
  /** The command that serves `dir` on loopback `port`. Redis's other settings are appended. */
  command(place: { dir: string; port: number }): string[];
}

/** The server in `file`, once it has shown that it runs on this machine and is new enough. */
export async function nativeServer(
  file: string,
  origin: string,
  env: NodeJS.ProcessEnv,
): Promise<Server> {
  const version = /v=([\d.]+)/.exec(await runTool([file, '--version'], { env }))?.[1];
  if (!version) throw new Error(`${file} --version names no version`);
  const age = tooOld(version);
  if (age) throw new Error(`${file} ${age}`);
  return {
    description: `${origin}, version ${version}`,
    env,
    command: ({ dir, port }) => [file, '--bind', LOOPBACK, '--port', String(port), '--dir', dir],
  };
}
