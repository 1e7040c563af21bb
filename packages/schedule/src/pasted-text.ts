const QUOTED = /^["'`‘’‚“”„«»‹›]+([\s\S]*[^"'`‘’‚“”„«»‹›])["'`‘’‚“”„«»‹›]+$/;

/** Undoes what web pages and word processors do to text, and leaves single spaces between words. */
export function cleanText(text: string): string {
  const plain = text
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/[\u2217\u204e]/g, '*')
    .replace(/[\u2044\u2215]/g, '/')
    .replace(/\s+/g, ' ')
    .trim();
  return QUOTED.exec(plain)?.[1]?.trim() ?? plain;
}
