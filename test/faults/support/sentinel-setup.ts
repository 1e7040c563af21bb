import { startSentinels } from './sentinel.ts';

export default async function setup(project) {
  const servers = await startSentinels();
  project.provide('redisUrl', servers.url);
  return servers.stop;
}
