/** Shorter values are not masked, because they appear in ordinary output by chance. */
const MIN_LENGTH = 4;
const SECRET_NAME =
  /PASSW|PASSPHRASE|SECRET|TOKEN|CREDENTIAL|WEBHOOK|AUTHORIZATION|(^|[_-])(KEY|PASS)$|APIKEY|_PWD$/i;
const PUBLIC_NAME = /^(HOME|PWD|PATH|USER|LOGNAME|HOSTNAME|TMPDIR|SHELL|LANG|TZ)$/;

/** Replaces each secret with its name, in text that will be written to Redis or to a log. */
export interface Mask {
  (text: string): string;
  /** The length of the longest secret. A caller that cuts text must read this far past the cut. */
  longest: number;
}

type NamedValues = Iterable<readonly [name: string, value: string | undefined]>;

/**
 * Masks the variables that were `substituted` into the file, except public ones such as HOME. Among
 * `others`, it masks values whose name suggests a secret, and passwords in URLs. A secret is
 * recognized as plain text, URL-encoded and JSON-encoded, but in no other form.
 */
export function createMask(substituted: NamedValues, others: NamedValues): Mask {
  const names = new Map<string, string>();
  const hide = (name: string, value: string) => {
    // Output is masked line by line.
    const lines = value.split(/[\r\n]+/).map((line) => line.trim());
    const encoded = [
      encodeURIComponent(Buffer.from(value).toString()),
      JSON.stringify(value).slice(1, -1),
    ];
    for (const form of [...lines, ...encoded]) {
      if (form.length >= MIN_LENGTH) names.set(form, `\${${name}}`);
    }
  };
  for (const [name, value = ''] of [...others, ...substituted]) {
    hide(name, /^\w[\w+]*:\/\/[^:/@]*:([^/]+)@/.exec(value)?.[1] ?? '');
    if (SECRET_NAME.test(name)) hide(name, value.replace(/^(Bearer|Basic) /, ''));
  }
  for (const [name, value = ''] of substituted) if (!PUBLIC_NAME.test(name)) hide(name, value);

  const forms = [...names.keys()].sort((a, b) => b.length - a.length);
  const escaped = forms.map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const pattern = new RegExp(escaped.join('|') || '(?!)', 'g');
  const mask = (text: string) => text.replace(pattern, (form) => names.get(form) ?? '');
  return Object.assign(mask, { longest: forms[0]?.length ?? 0 });
}
