import { LOOPBACK } from '../ports.ts';
import { runTool } from '../run-tool.ts';
import type { Source } from './source.ts';

const IMAGE = 'redis:7-alpine';

/** Runs Redis in a Docker container, and pulls the image if necessary. */
export const docker: Source = {
  label: 'Docker',
  async find({ env, log }) {
    // Some clients exit with 0 when no engine answers, and then print no version.
    const format = '{{.ServerVersion}} {{.SecurityOptions}}';
    const engine = await runTool(['docker', 'info', '--format', format], { env });
    if (!/^\d/.test(engine)) throw new Error('no engine is running');

    await runTool(['docker', 'image', 'inspect', IMAGE], { env }).catch(() => {
      log(`Pulling the Docker image ${IMAGE}…`);
      return runTool(['docker', 'pull', '--quiet', IMAGE], { env, timeout: 300_000 });
    });

    // The data files must belong to the user, who is root inside a rootless engine.
    const user = engine.includes('rootless')
      ? '0:0'
      : `${process.getuid?.()}:${process.getgid?.()}`;
    return {
      description: `the Docker image ${IMAGE}`,
      env,
      // An attached `docker run` passes SIGTERM on, so the container stops like any other server.
      command: ({ dir, port }) => [
        ...['docker', 'run', '--rm', '--user', user, '--entrypoint', 'redis-server'],
        ...['--publish', `${LOOPBACK}:${port}:${port}`, '--volume', `${dir}:/data`, IMAGE],
        ...['--port', String(port), '--dir', '/data', '--protected-mode', 'no'],
      ],
    };
  },
};
