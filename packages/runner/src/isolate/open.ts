import { spawn } from 'node:child_process';
import { Worker as Thread } from 'node:worker_threads';
import { messageOf } from '@duly/errors';
import { inlineScript } from '@duly/store';
import { isolatedMain } from './child.ts';
import type { ToChild, ToParent } from './messages.ts';

/** A thread or a process, behind one face. */
export interface Isolate {
  send(message: ToChild): void;
  kill(): void;
  /** Says in words how it ended. */
  ended: Promise<string>;
}

type Listener = (message: ToParent) => void;

export function openThread(listener: Listener): Isolate {
  const thread = new Thread(inlineScript(isolatedMain), { eval: true, execArgv: [] });
  thread.on('message', listener);
  return {
    send: (message) => thread.postMessage(message),
    kill: () => void thread.terminate(),
    ended: new Promise((resolve) => {
      thread.on('error', (error) => resolve(`Its thread crashed: ${messageOf(error)}`));
      thread.on('exit', (code) => resolve(`Its thread exited with code ${code}.`));
    }),
  };
}

export function openProcess(listener: Listener): Isolate {
  const grouped = process.platform !== 'win32';
  // In a group of its own, so that a terminal's Ctrl-C lets it drain, and a kill ends its children.
  const child = spawn(
    process.execPath,
    ['--input-type=commonjs', '-e', inlineScript(isolatedMain)],
    {
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
      serialization: 'advanced',
      detached: grouped,
    },
  );
  child.on('message', listener);
  return {
    send: (message) => void child.send(message, () => {}),
    kill() {
      try {
        if (child.pid) process.kill(grouped ? -child.pid : child.pid, 'SIGKILL');
      } catch {
        // It has ended already.
      }
    },
    ended: new Promise((resolve) => {
      child.on('error', (error) => resolve(`Its process could not start: ${error.message}`));
      child.on('exit', (code, signal) =>
        resolve(
          signal ? `Its process was ended by ${signal}.` : `Its process exited with code ${code}.`,
        ),
      );
    }),
  };
}
