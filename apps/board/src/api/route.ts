import type { Core, Producer } from '@duly/producer';
import type { Response } from 'express';
import type { z } from 'zod';

export interface Reader {
  core: Core;
  producer: Producer;
}

/** What routes work through. */
export interface Backing extends Reader {
  /** Aborted when the board closes. */
  closed: AbortSignal;
}

type ParamsOf<Path> = Path extends `${string}:${infer Rest}`
  ? Rest extends `${infer Name}/${infer More}`
    ? Name | ParamsOf<More>
    : Rest
  : never;

interface Call<Path, Query, Body> extends Reader {
  params: Record<ParamsOf<Path>, string>;
  query: Query;
  body: Body;
  /** Aborted when the client leaves or the board closes. */
  signal: AbortSignal;
  /** Only for a route that streams. */
  response: Response;
}

/** One route: what validates it, what documents it, and the call that it makes. */
export interface Route<Path extends string = string, Query = unknown, Body = unknown, T = unknown> {
  /** The producer's call. It is the operation's id, and the action in the record of changes. */
  name: string;
  method: 'get' | 'put' | 'post' | 'delete';
  path: Path;
  summary: string;
  query?: z.ZodObject & z.ZodType<Query>;
  body?: z.ZodType<Body>;
  /** With none, the status is 204. */
  answer?: z.ZodType;
  /** Default 200. */
  status?: number;
  /** It answers with server-sent events. */
  streams?: true;
  handle(call: Call<Path, Query, Body>): Promise<T>;
  /** What the record of changes says besides the path. Never an input, which may hold secrets. */
  record?(body: Body, answer: T): Recorded | false;
}

interface Recorded {
  scheduleId?: string;
  runId?: string;
  detail?: string;
}

export function route<const Path extends string, Query, Body, T>(
  definition: Route<Path, Query, Body, T>,
): Route {
  return definition as Route;
}
