import { rmSync } from 'node:fs';
import { buildFolder, buildProgram } from './build.ts';

export default async function setup(project) {
  const folder = buildFolder();
  project.provide('buildFolder', folder);
  project.provide('workerProgram', await buildProgram('worker', folder));
  return () => rmSync(folder, { recursive: true, force: true });
}
