/**
 * Returns CommonJS source that calls `main(require)`, to run in another thread or process. That
 * saves each build a separate entry file, but `main` cannot use anything from its enclosing scope.
 * Its `require` resolves Duly's own dependencies.
 */
export function inlineScript(main: (load: NodeJS.Require) => unknown): string {
  const from = JSON.stringify(import.meta.url);
  // Some compilers wrap named functions in a call of `__name`.
  return `const __name = (value) => value; (${main})(require('node:module').createRequire(${from}));`;
}
