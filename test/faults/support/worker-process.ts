import { inject } from 'vitest';
import { startProgram } from '../../support/program.ts';

/** Starts program/worker.ts. What is done to it goes on the list of faults. */
export async function startWorkerProcess(settings, noteFault) {
  const { program: file = inject('workerProgram'), env, ...rest } = settings;
  const program = startProgram([process.execPath, file, JSON.stringify(rest)], { env });
  const { pid } = program;
  await program.says(/"Up\."/);

  async function end(kind, signal, grave) {
    const over = noteFault(kind, { pid, grave });
    program.signal(signal);
    const code = await program.ended;
    over();
    return code;
  }

  /** Whatever is not a line of JSON, such as a crash's trace, has the level `raw`. */
  const logs = () =>
    program
      .output()
      .split('\n')
      .slice(0, -1)
      .map((line) => (line.startsWith('{"') ? JSON.parse(line) : { level: 'raw', msg: line }));

  return {
    ...program,
    logs,
    said: (pattern: RegExp) => logs().filter(({ msg }) => pattern.test(msg)),
    kill: () => end('kill', 'SIGKILL', true),
    /** Gives the exit code. */
    terminate: () => end('deploy', 'SIGTERM', false),
    /** Gives the way to thaw it. */
    freeze() {
      const over = noteFault('freeze', { pid, grave: true });
      program.signal('SIGSTOP');
      return () => {
        program.signal('SIGCONT');
        over();
      };
    },
  };
}
