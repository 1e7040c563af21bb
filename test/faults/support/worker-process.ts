import { inject } from 'vitest';
import { startProgram } from '../../support/program.ts';

/** Starts program/worker.ts. Each kill, termination and freeze of it is recorded as a fault. */
export async function startWorkerProcess(settings, recordFault) {
  const { program: file = inject('workerProgram'), env, ...rest } = settings;
  const program = startProgram([process.execPath, file, JSON.stringify(rest)], { env });
  const { pid } = program;
  await program.says(/"Up\."/);

  async function end(kind, signal, severe) {
    const endFault = recordFault(kind, { pid, severe });
    program.signal(signal);
    const code = await program.ended;
    endFault();
    return code;
  }

  /** A line that is not JSON, such as the stack trace of a crash, gets the level `raw`. */
  const logs = () =>
    program
      .output()
      .split('\n')
      .slice(0, -1)
      .map((line) => (line.startsWith('{"') ? JSON.parse(line) : { level: 'raw', msg: line }));

  return {
    ...program,
    logs,
    logsMatching: (pattern: RegExp) => logs().filter(({ msg }) => pattern.test(msg)),
    kill: () => end('kill', 'SIGKILL', true),
    /** Sends SIGTERM, and resolves with the exit code. */
    terminate: () => end('deploy', 'SIGTERM', false),
    /** Suspends the process, and returns a function that resumes it. */
    freeze() {
      const endFault = recordFault('freeze', { pid, severe: true });
      program.signal('SIGSTOP');
      return () => {
        program.signal('SIGCONT');
        endFault();
      };
    },
  };
}
