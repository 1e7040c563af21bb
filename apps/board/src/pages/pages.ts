import { type Request, Router } from 'express';
import { visitorOf } from '../access/visitor.ts';
import { loadAssets } from './assets.ts';
import { documentOf, escapeHtml, LOGO } from './html.ts';

/** What the script is told as a page loads. */
export interface PageSettings {
  /** The path that the board is mounted under, with no slash at its end. */
  base: string;
  prefix: string;
  /** The zone of a schedule that names none. */
  timezone: string;
  logo: string;
  readOnly: boolean;
  loggedIn: boolean;
}

const PATHS = [
  '/',
  '/schedules',
  '/schedules/:id',
  '/schedules/:id/edit',
  '/new-schedule',
  '/runs',
  '/runs/:id',
  '/changes',
];

/** One document for every page, and the script and style sheet that fill it. */
export function pages(place: Pick<PageSettings, 'prefix' | 'timezone'>): Router {
  let assets: ReturnType<typeof loadAssets> | undefined;
  const router = Router().get(PATHS, (request, response) => {
    response.send(shell(request, place));
  });
  for (const type of ['js', 'css'] as const) {
    router.get(`/assets/board.${type}`, async (_request, response) => {
      assets ??= loadAssets();
      response.type(type).set('Cache-Control', 'private, no-cache');
      response.send((await assets)[type]);
    });
  }
  return router;
}

function shell(request: Request, place: Pick<PageSettings, 'prefix' | 'timezone'>): string {
  const { role, access } = visitorOf(request);
  const settings: PageSettings = {
    ...place,
    base: request.baseUrl,
    logo: LOGO,
    readOnly: role === 'read',
    loggedIn: access === 'login',
  };
  const assets = `${escapeHtml(request.baseUrl)}/assets`;
  return documentOf(
    'Duly',
    `<link rel="stylesheet" href="${assets}/board.css">
<script type="module" src="${assets}/board.js"></script>`,
    `<div id="board" data-settings="${escapeHtml(JSON.stringify(settings))}"></div>
<noscript>These pages need JavaScript. The same facts are in the API, under /api.</noscript>`,
  );
}
