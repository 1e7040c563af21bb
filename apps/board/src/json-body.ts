import express, { type RequestHandler } from 'express';
import { HttpError } from './http-error.ts';

const MAX_BYTES = 2 * 1024 * 1024;
/** An input may be 64 levels deep, which the producer checks. The rest is for enclosing objects. */
const MAX_DEPTH = 72;

const parse = express.json({ limit: MAX_BYTES });

/** Parses a JSON body, unless the app that mounts the board has already parsed it. */
export const jsonBody: RequestHandler = (request, response, next) => {
  const isEmpty = request.headers['content-length'] === '0';
  if (!isEmpty && request.is('json') === false) {
    throw new HttpError(
      415,
      'INVALID_REQUEST',
      'The body must be JSON. Send it with Content-Type: application/json.',
    );
  }
  parse(request, response, (error?: { status?: number }) => {
    if (error?.status === 413) {
      return next(new HttpError(413, 'LIMIT_EXCEEDED', 'The request is over the limit of 2 MiB.'));
    }
    if (error || !isDeeperThan(MAX_DEPTH, request.body)) return next(error);
    const message = 'The body is nested too deeply. An input may be 64 levels deep.';
    next(new HttpError(400, 'LIMIT_EXCEEDED', message));
  });
};

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((part) => isDeeperThan(depth - 1, part));
}
