import { startCluster } from './cluster.ts';

export default async function setup(project) {
  const servers = await startCluster();
  project.provide('redisUrl', servers.url);
  return servers.stop;
}
