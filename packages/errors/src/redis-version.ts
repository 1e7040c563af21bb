/**
 * If Duly does not support this version of Redis, returns the rest of a sentence that begins with
 * the server's name. Otherwise returns `undefined`.
 */
export function versionProblem(version: string): string | undefined {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (major * 100 + minor < 602) return `is version ${version}, and Duly needs 6.2 or later`;
  return undefined;
}
