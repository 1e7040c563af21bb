import type { IncomingMessage } from 'node:http';
import type { Request, RequestHandler } from 'express';
import { HttpError } from '../http-error.ts';
import { isWrite } from './guards.ts';
import type { Role } from './tokens.ts';

/** Hooks through which the app that mounts the board identifies a visitor. */
export interface VisitorOptions {
  /** Returns true to give this visitor read-only access. Default: full access. */
  readOnly?(request: IncomingMessage): boolean | Promise<boolean>;
  /** Returns the name to record with this visitor's changes. Default: none. */
  user?(request: IncomingMessage): string | undefined | Promise<string | undefined>;
}

export interface Visitor {
  role: Role;
  /** How the visitor was authenticated. `open` means that the board has no token. */
  access: 'open' | 'bearer' | 'login';
  user?: string;
}

const visitors = new WeakMap<Request, Visitor>();

export function setVisitor(request: Request, visitor: Visitor): void {
  visitors.set(request, visitor);
}

export function visitorOf(request: Request): Visitor {
  return visitors.get(request) ?? { role: 'write', access: 'open' };
}

/** Applies the `user` and `readOnly` hooks, and rejects writes from a read-only visitor. */
export function applyRole({ readOnly, user }: VisitorOptions): RequestHandler {
  return async (request, _response, next) => {
    const visitor = { ...visitorOf(request), user: await user?.(request) };
    if (await readOnly?.(request)) visitor.role = 'read';
    setVisitor(request, visitor);
    if (visitor.role === 'write' || !isWrite(request)) return next();
    throw new HttpError(403, 'FORBIDDEN', 'You have read-only access, so nothing was changed.');
  };
}
