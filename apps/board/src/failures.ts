import { DulyError, type ErrorCode, messageOf } from '@duly/errors';
import type { Logger } from '@duly/job';
import type { ErrorRequestHandler } from 'express';

/** The codes of what only HTTP can get wrong. All others are those of `DulyError`. */
type HttpCode =
  'INVALID_REQUEST' | 'UNAUTHORIZED' | 'FORBIDDEN' | 'NOT_FOUND' | 'TOO_MANY_ATTEMPTS' | 'INTERNAL';

/** A request that the board refuses by itself. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    readonly code: HttpCode | ErrorCode,
    message: string,
    readonly headers: Record<string, string> = {},
  ) {
    super(message);
  }
}

/** A code that is not here means a bad request. */
const STATUSES: [number, ErrorCode[]][] = [
  [404, ['SCHEDULE_NOT_FOUND', 'RUN_NOT_FOUND', 'GROUP_NOT_FOUND']],
  [408, ['WAIT_TIMED_OUT']],
  [409, ['SCHEDULE_EXISTS', 'SCHEDULE_OWNED', 'SCHEDULE_BROKEN', 'INVALID_STATE', 'CONFLICT']],
  [409, ['NEWER_FORMAT', 'RULE_FAILED']],
  [503, ['REDIS_UNREACHABLE', 'REDIS_REFUSED', 'CLOSED']],
];

function refusalOf(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof DulyError) {
    const status = STATUSES.find(([, codes]) => codes.includes(error.code))?.[0] ?? 400;
    return new Refusal(status, error.code, error.message);
  }
  // Express and its body parsers mark what is the client's fault with a status.
  const { status = 500 } = (error ?? {}) as { status?: number };
  if (status < 400 || status > 499) return undefined;
  return new Refusal(status, 'INVALID_REQUEST', `The request cannot be read: ${messageOf(error)}`);
}

/** Answers with JSON. Express's own handler would show the stack. */
export function answerFailures(logger: Logger): ErrorRequestHandler {
  return (error, request, response, next) => {
    if (response.headersSent) return next(error);
    let refusal = refusalOf(error);
    if (!refusal) {
      logger.error({ err: error, path: request.path }, `A request failed: ${messageOf(error)}`);
      refusal = new Refusal(500, 'INTERNAL', "The board failed. The board's log says why.");
    }
    const { status, code, message, headers } = refusal;
    response.status(status).set(headers).json({ code, message });
  };
}
