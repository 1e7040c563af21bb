const QUOTED = /^["'`‘’‚“”„«»‹›]+(?!["'`‘’‚“”„«»‹›])([\s\S]*[^"'`‘’‚“”„«»‹›])["'`‘’‚“”„«»‹›]+$/;

/** Removes the typography and outer quotes that pasted text brings, and collapses whitespace. */
export function cleanText(text: string): string {
  return cleanLines(text).replace(/\s+/g, ' ');
}

/** Like `cleanText`, but keeps the line breaks and spaces inside the text. */
export function cleanLines(text: string): string {
  const plain = text
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/[\u2217\u204e]/g, '*')
    .replace(/[\u2044\u2215]/g, '/')
    .trim();
  return QUOTED.exec(plain)?.[1]?.trim() ?? plain;
}
