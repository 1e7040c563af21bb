import { DulyError, show } from '@duly/errors';
import { createMask } from './mask.ts';

const REFERENCE = /\$\$\{|\$\{([^}]*)(\}?)/g;

/** Text that `Variables#fill` gives back unchanged. */
export function literal(text: string): string {
  return text.replaceAll('${', () => '$${');
}

/** Fills `${NAME}` and `${NAME:-default}` in from the environment, and remembers with what. */
export class Variables {
  /** The values that were filled in, by name. Any of them may be a secret. */
  readonly used = new Map<string, string>();
  readonly environment: NodeJS.ProcessEnv;

  constructor(environment: NodeJS.ProcessEnv) {
    this.environment = environment;
  }

  /** `text` with the names of the variables in place of their values. */
  hide(text: string): string {
    return createMask(this.used, [])(text);
  }

  /** A variable that is not set is reported to `onUnset`, and stays as it was written. */
  fill(text: string, onUnset: (name: string) => void): string {
    return text.replace(REFERENCE, (written, inside: string | undefined, closed: string) => {
      if (inside === undefined) return '${';
      const [, name, fallback] = /^([A-Za-z_]\w*)(?::-(.*))?$/s.exec(inside) ?? [];
      if (name === undefined || !closed) {
        throw new DulyError(
          'INVALID_OPTION',
          `${show(written)} is neither \${NAME} nor \${NAME:-default}. For the text itself, begin with $\${.`,
        );
      }
      const value = Object.hasOwn(this.environment, name) ? this.environment[name] : undefined;
      if (value) this.used.set(name, value);
      if (fallback !== undefined) return value || fallback;
      if (value === undefined) onUnset(name);
      return value ?? written;
    });
  }
}
