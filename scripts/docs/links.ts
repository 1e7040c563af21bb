import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { type Page, readPage } from './page.ts';

/** What is wrong with the relative links of the page at `path`, which is relative to `root`. */
export function linkFaults(root: string, path: string, { links }: Page): string[] {
  return links.flatMap((link) => {
    const fault = faultOf(root, path, link);
    return fault ? [`${path}:${link.line} links to ${link.href}, ${fault}.`] : [];
  });
}

function faultOf(root: string, path: string, { href, title }: Page['links'][number]) {
  if (/^([a-z][a-z+.-]*:|\/\/)/i.test(href)) return undefined;
  const [name, anchor] = href.split('#').map(decodeURIComponent);
  const target = name ? join(root, dirname(path), name) : join(root, path);
  if (relative(root, target).startsWith('..')) return 'which is outside the project';
  if (!existsSync(target)) return 'which does not exist';
  if (!anchor && !title) return undefined;
  if (statSync(target).isDirectory()) return 'which is a folder, and so has no anchors or words';

  const text = readFileSync(target, 'utf8');
  if (anchor && !hasAnchor(target, text, anchor)) return 'which has no such anchor';
  return title && !plain(text).includes(plain(title)) ? `which lacks "${title}"` : undefined;
}

function hasAnchor(file: string, text: string, anchor: string): boolean {
  if (file.endsWith('.md')) return readPage(text).anchors.has(anchor);
  return Number(/^L(\d+)(-L\d+)?$/.exec(anchor)?.[1]) <= text.split('\n').length;
}

/** Words match across line breaks, and whether a quote is escaped or not. */
function plain(text: string): string {
  return text.replace(/\\(?=['"`])/g, '').replace(/\s+/g, ' ');
}
