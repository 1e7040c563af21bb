/** Shorter values turn up in ordinary output by chance. */
const MIN_LENGTH = 4;
const SECRET_NAME =
  /PASSW|PASSPHRASE|SECRET|TOKEN|CREDENTIAL|WEBHOOK|AUTHORIZATION|(^|[_-])(KEY|PASS)$|APIKEY|_PWD$/i;
const PUBLIC_NAME = /^(HOME|PWD|PATH|USER|LOGNAME|HOSTNAME|TMPDIR|SHELL|LANG|TZ)$/;

/** Replaces the secrets in text that is bound for Redis or a log with their names. */
export interface Mask {
  (text: string): string;
  /** The length of the longest secret, which is how far one can reach past a cut. */
  longest: number;
}

type Named = Iterable<readonly [name: string, value: string | undefined]>;

/**
 * Hides every value in `filled`, and those in `others` that have a secret's name or are a URL's
 * password. It knows a secret as it is, and encoded for a URL or for JSON, but in no other form.
 */
export function createMask(filled: Named, others: Named): Mask {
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
  for (const [name, value = ''] of [...others, ...filled]) {
    hide(name, /^\w[\w+]*:\/\/[^:/@]*:([^/]+)@/.exec(value)?.[1] ?? '');
    if (SECRET_NAME.test(name)) hide(name, value.replace(/^(Bearer|Basic) /, ''));
  }
  for (const [name, value = ''] of filled) if (!PUBLIC_NAME.test(name)) hide(name, value);

  const forms = [...names.keys()].sort((a, b) => b.length - a.length);
  const escaped = forms.map((form) => form.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  const pattern = new RegExp(escaped.join('|') || '(?!)', 'g');
  const mask = (text: string) => text.replace(pattern, (form) => names.get(form) ?? '');
  return Object.assign(mask, { longest: forms[0]?.length ?? 0 });
}
