import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { type Page, readPage } from './page.ts';

/** Reports the broken relative links of the page at `path`, which is relative to `root`. */
export function linkProblems(root: string, path: string, { links }: Page): string[] {
  return links.flatMap((link) => {
    const problem = problemOf(root, path, link);
    return problem ? [`${path}:${link.line} links to ${link.href}, ${problem}.`] : [];
  });
}

function problemOf(root: string, path: string, { href, title }: Page['links'][number]) {
  if (/^([a-z][a-z+.-]*:|\/\/)/i.test(href)) return undefined;
  const [name, anchor] = href.split('#').map(decodeURIComponent);
  const target = name ? join(root, dirname(path), name) : join(root, path);
  if (relative(root, target).startsWith('..')) return 'which is outside the project';
  if (!existsSync(target)) return 'which does not exist';
  if (!anchor && !title) return undefined;
  if (statSync(target).isDirectory()) return 'which is a folder, and so has no anchors or words';

  const text = readFileSync(target, 'utf8');
  if (anchor && !hasAnchor(target, text, anchor)) return 'which has no such anchor';
  return title && !normalize(text).includes(normalize(title))
    ? `which lacks "${title}"`
    : undefined;
}

function hasAnchor(file: string, text: string, anchor: string): boolean {
  if (file.endsWith('.md')) return readPage(text).anchors.has(anchor);
  return Number(/^L(\d+)(-L\d+)?$/.exec(anchor)?.[1]) <= text.split('\n').length;
}

/** Removes line breaks and escapes before quotes, so that a link's title matches either form. */
function normalize(text: string): string {
  return text.replace(/\\(?=['"`])/g, '').replace(/\s+/g, ' ');
}
