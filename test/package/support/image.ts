import { cpSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { run } from './run.ts';

/**
 * Runs the Dockerfile's steps without Docker, using a folder under `into` as each stage's root, and
 * returns the last stage. The base image is not used, and `USER` is only recorded.
 */
export async function buildImage(context: string, into: string) {
  const lines = (file) =>
    readFileSync(join(context, file), 'utf8')
      .split('\n')
      .filter((line) => /^[^#]/.test(line));
  const ignored = lines('.dockerignore').map((pattern) => pattern.replace('**/', ''));
  let stage = { root: '', cwd: '', env: {}, user: 'root', command: [] };

  function copy(words: string[]) {
    const from = words[0].startsWith('--from=') && words.shift().slice('--from='.length);
    const target = join(stage.cwd, words.pop());
    for (const word of words) {
      const source = join(from ? join(into, from) : context, word);
      cpSync(source, statSync(source).isFile() ? join(target, basename(source)) : target, {
        recursive: true,
        verbatimSymlinks: true,
        filter: (path) => Boolean(from) || !ignored.includes(basename(path)),
      });
    }
  }

  for (const line of lines('Dockerfile')) {
    const [step, ...words] = line.split(' ');
    const text = words.join(' ');
    if (step === 'FROM') stage = { root: join(into, words[2] ?? 'image'), env: {}, user: 'root' };
    else if (step === 'WORKDIR') {
      stage.cwd = join(stage.root, text);
      mkdirSync(stage.cwd, { recursive: true });
    } else if (step === 'COPY') copy(words);
    else if (step === 'RUN') await run(['sh', '-c', text], stage.cwd);
    else if (step === 'ENV') stage.env[text.split('=')[0]] = text.split('=')[1];
    else if (step === 'USER') stage.user = text;
    else if (step === 'CMD') stage.command = JSON.parse(text);
    else throw new Error(`This stand-in for Docker does not know the step ${step}.`);
  }
  return stage;
}
