import { DulyError, show } from '@duly/errors';
import { createMask } from './mask.ts';

const REFERENCE = /\$\$\{|\$\{([^}]*)(\}?)/g;

/** Escapes text so that `Variables#fill` returns the original text. */
export function literal(text: string): string {
  return text.replaceAll('${', () => '$${');
}

/** Substitutes `${NAME}` and `${NAME:-default}`, and records the values that it used. */
export class Variables {
  /** The values that were substituted, by name. Any of them may be a secret. */
  readonly used = new Map<string, string>();
  readonly environment: NodeJS.ProcessEnv;

  constructor(environment: NodeJS.ProcessEnv) {
    this.environment = environment;
  }

  /** Returns `text` with each substituted value replaced by its variable's name. */
  hide(text: string): string {
    return createMask(this.used, [])(text);
  }

  /** Substitutes variables. An unset variable is reported to `onUnset`, and is left as written. */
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
