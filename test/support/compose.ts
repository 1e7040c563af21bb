import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort } from '@duly/local-redis';
import { parse } from 'yaml';
import { cleanEnv } from './fresh-clone.ts';
import { ROOT } from './program.ts';

export const compose = readFileSync(join(ROOT, 'docker-compose.yml'), 'utf8');
export const { services } = parse(compose, { merge: true });

/**
 * Substitutes local values for what Docker supplies: host names, the image's root and variables.
 */
export function onThisHost(text, { redisUrl, boardPort, root, variables = {} }) {
  return text
    .replace('redis://redis:6379', redisUrl)
    .replace(/(board|127\.0\.0\.1):3000/, `127.0.0.1:${boardPort}`)
    .replace('0.0.0.0', '127.0.0.1')
    .replace(/^\/app/, root)
    .replace('$PATH', cleanEnv().PATH)
    .replace(/\$\{(\w+):-(.*)\}/, (_, name, fallback) => variables[name] ?? fallback);
}

/** A service's own command and environment. Each call takes a free port in place of 9464. */
export async function serviceOnThisHost(name, network, imageEnv = {}) {
  const { command, environment } = services[name];
  const monitorPort = await freePort();
  const here = (text) => (text === '9464' ? `${monitorPort}` : onThisHost(text, network));
  const variables = Object.entries({ ...imageEnv, ...environment, PORT: `${network.boardPort}` });
  const env = cleanEnv(Object.fromEntries(variables.map(([key, text]) => [key, here(text)])));
  return { command: command.map(here), env, monitorPort };
}
