/**
 * CommonJS source that calls `main(require)` in another thread or process. Passing code as
 * text spares every build a separate entry file, so `main` must use nothing from outside itself.
 * Its `require` finds Duly's own dependencies.
 */
export function inlineScript(main: (load: NodeJS.Require) => unknown): string {
  const from = JSON.stringify(import.meta.url);
  // Some compilers wrap named functions in a call of `__name`.
  return `const __name = (value) => value; (${main})(require('node:module').createRequire(${from}));`;
}
