/** What is to be said of a Redis that is too old, after its name. Nothing if it will do. */
export function tooOld(version: string): string | undefined {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  if (major * 100 + minor < 602) return `is version ${version}, and Duly needs 6.2 or later`;
  return undefined;
}
