import type { IncomingMessage } from 'node:http';
import type { Request, RequestHandler } from 'express';
import { Refusal } from '../failures.ts';
import { isWrite } from './guards.ts';
import type { Role } from './tokens.ts';

/** What the app that the board is mounted in knows of a visitor. */
export interface VisitorOptions {
  /** Whether this visitor may only look. Default: no. */
  readOnly?(request: IncomingMessage): boolean | Promise<boolean>;
  /** This visitor's name, for the record of changes. Default: none. */
  user?(request: IncomingMessage): string | undefined | Promise<string | undefined>;
}

export interface Visitor {
  role: Role;
  /** How they got in. */
  access: 'open' | 'bearer' | 'login';
  user?: string;
}

const visitors = new WeakMap<Request, Visitor>();

export function admit(request: Request, visitor: Visitor): void {
  visitors.set(request, visitor);
}

export function visitorOf(request: Request): Visitor {
  return visitors.get(request) ?? { role: 'write', access: 'open' };
}

/** Adds what the app says of the visitor, and refuses changes from one who may only look. */
export function applyRole({ readOnly, user }: VisitorOptions): RequestHandler {
  return async (request, _response, next) => {
    const visitor = { ...visitorOf(request), user: await user?.(request) };
    if (await readOnly?.(request)) visitor.role = 'read';
    admit(request, visitor);
    if (visitor.role === 'write' || !isWrite(request)) return next();
    throw new Refusal(403, 'FORBIDDEN', 'This access is read-only, so nothing was changed.');
  };
}
