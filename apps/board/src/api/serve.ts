import { type Request, type Response, Router } from 'express';
import { z } from 'zod';
import { Refusal } from '../failures.ts';
import { originOf, recordChange } from '../record-change.ts';
import type { Backing, Route } from './route.ts';
import { validate } from './validate.ts';

const NOTHING = z.strictObject({});

/** Validates each request, makes its call, and records it if it changed something. */
export function serve(routes: Route[], backing: Backing): Router {
  const router = Router();
  for (const route of routes) {
    router[route.method](route.path, (request, response) =>
      answer(route, backing, request, response),
    );
  }
  return router.use(({ method, baseUrl, path }) => {
    throw new Refusal(
      404,
      'NOT_FOUND',
      `There is no route ${method} ${baseUrl}${path.slice(0, 200)}. /api/openapi.json lists them all.`,
    );
  });
}

async function answer(route: Route, backing: Backing, request: Request, response: Response) {
  const { core, producer, closed } = backing;
  const { params, query } = addressOf(request);
  const call = {
    params,
    query: validate('The query', route.query ?? NOTHING, query),
    body: validate('The body', route.body ?? NOTHING, request.body ?? {}),
  };
  const origin = originOf(request);
  const ended = new AbortController();
  const end = () => ended.abort();
  closed.addEventListener('abort', end, { signal: ended.signal });
  response.on('close', end);
  // Either may have happened while the app's `user` or `readOnly` was awaited.
  if (response.closed || closed.aborted) end();

  let value: unknown;
  try {
    value = await route.handle({ ...call, core, producer, signal: ended.signal, response });
  } catch (error) {
    if (!ended.signal.aborted) throw error;
    response.destroy();
    return;
  }
  const recorded = route.method !== 'get' && (route.record?.(call.body, value) ?? {});
  if (recorded) {
    const { scheduleId, runId, ...others } = params;
    const detail = [...Object.values(others), recorded.detail].filter(Boolean).join(': ');
    await recordChange(core, {
      action: route.name,
      scheduleId,
      runId,
      ...recorded,
      detail,
      origin,
    });
  }
  if (route.streams) response.end();
  else if (route.answer) response.status(route.status ?? 200).json(value);
  else response.status(204).end();
}

/**
 * URLs cannot hold the ids `.` and `..` in their paths, and some proxies decode `%2F`. So an id may
 * be given as `?id=`, with `-` in its place.
 */
function addressOf(request: Request) {
  const params = { ...request.params } as Record<string, string>;
  const [name] = Object.keys(params);
  const { id, ...rest } = request.query;
  if (name === undefined || params[name] !== '-' || typeof id !== 'string') {
    return { params, query: request.query };
  }
  return { params: { [name]: id }, query: rest };
}
