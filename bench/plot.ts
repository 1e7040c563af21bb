import { quantile } from './quantile.ts';
import { formatNumber } from './table.ts';

export interface Panel {
  title: string;
  lateness: Record<string, number[]>;
}

const [WIDTH, HEIGHT, LEFT, TOP, GAP] = [250, 170, 52, 56, 50];
const STYLES = ['stroke="#0b63c5"', 'stroke="#b45309" stroke-dasharray="6 3"'];

/** Draws an SVG with one panel for each workload: the cumulative distribution of lateness. */
export function latenessPlot(panels: Panel[]): string {
  const width = LEFT + panels.length * (WIDTH + GAP) - GAP / 2;
  const legend = Object.keys(panels[0]?.lateness ?? {}).map(
    (name, index) =>
      `<path d="M${LEFT + index * 110} 16h28" ${STYLES[index]} stroke-width="2"/><text x="${LEFT + 34 + index * 110}" y="20">${name}</text>`,
  );
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${TOP + HEIGHT + 44}" font-family="sans-serif" font-size="12" fill="#222">`,
    '<title>The share of runs that had started, by lateness</title>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...legend,
    ...[0, 50, 100].map(
      (share) =>
        `<text x="${LEFT - 6}" y="${TOP + HEIGHT * (1 - share / 100) + 4}" text-anchor="end">${share}%</text>`,
    ),
    ...panels.map(
      (panel, index) =>
        `<g transform="translate(${LEFT + index * (WIDTH + GAP)} ${TOP})">\n${draw(panel)}\n</g>`,
    ),
    '</svg>\n',
  ].join('\n');
}

function draw({ title, lateness }: Panel): string {
  const longest = Math.max(1, ...Object.values(lateness).map((values) => quantile(values, 1)));
  const unit = 10 ** Math.floor(Math.log10(longest / 2));
  const end = Math.ceil(longest / (2 * unit)) * 2 * unit;
  const curves = Object.values(lateness).map((values, index) => {
    const points = Array.from({ length: 101 }, (_, share) => {
      const x = (Math.max(quantile(values, share / 100), 0) / end) * WIDTH;
      return `${x.toFixed(1)},${(HEIGHT * (1 - share / 100)).toFixed(1)}`;
    });
    return `<polyline points="${points.join(' ')}" fill="none" ${STYLES[index]} stroke-width="2"/>`;
  });
  return [
    `<text y="-10" font-weight="bold">${title}</text>`,
    `<path d="M0 0h${WIDTH}M0 ${HEIGHT / 2}h${WIDTH}M0 ${HEIGHT}h${WIDTH}" stroke="#ddd"/>`,
    ...[0, 0.5, 1].map(
      (share) =>
        `<text x="${WIDTH * share}" y="${HEIGHT + 16}" text-anchor="middle">${formatNumber(end * share)}</text>`,
    ),
    `<text x="${WIDTH / 2}" y="${HEIGHT + 34}" text-anchor="middle">lateness, ms</text>`,
    ...curves,
  ].join('\n');
}
