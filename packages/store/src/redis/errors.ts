import { DulyError, messageOf, tlsAdvice, tlsFailure, tlsMismatchAdvice } from '@duly/errors';
import { WrongServer } from './server-kind.ts';

const CHECK_LOGIN = 'Check the user name and the password.';
const CHECK_SENTINEL_LOGIN =
  "That was a sentinel. Check sentinelPassword and sentinelUsername, which are separate from the master's credentials. In a URL, percent-encode them, with %2B for +.";
const TRY_AGAIN = 'Try again shortly.';
const CHECK_DATABASE =
  "Duly could not SELECT the database, and uses no other. Check the database number, and that this user's ACL rules allow +select. If the server has only database 0, use that, with a prefix for each application.";

const REFUSALS: [reply: RegExp, advice: string][] = [
  [/\bOOM\b/, 'It is full. Raise its maxmemory, or keep fewer finished runs and less history.'],
  [/\bREADONLY\b/, 'It is a replica. Connect to the master, or wait for the failover to end.'],
  [/\b(WRONGPASS|NOAUTH)\b|without any password/, CHECK_LOGIN],
  [/\bNOPERM\b|can't run this command/, "Widen this user's ACL rules."],
  [/\b(LOADING|BUSY|CLUSTERDOWN|TRYAGAIN|MASTERDOWN)\b/, TRY_AGAIN],
  [/\b(MISCONF|NOREPLICAS)\b/, 'It accepts no writes until its disk or its replicas work again.'],
  [
    /\b(MOVED|ASK|CROSSSLOT)\b/,
    'It is a cluster, so use a redis+cluster:// URL or an ioredis Cluster client. If you do, try again shortly.',
  ],
];

const CONNECTION_ERRORS =
  /Connection is closed|ECONN|EPIPE|ETIMEDOUT|Socket timeout|Too many Cluster redirections|Failed to refresh slots|startup nodes|Command aborted/;

interface RedisError {
  name?: string;
  command?: { name?: string };
  /** Set in guards.ts. */
  fromSentinel?: boolean;
}

/** Replaces an error of ioredis or Redis, because the command that it holds may have a password. */
export function toDulyError(error: unknown, address: string): unknown {
  if (error instanceof DulyError) return error;
  if (error instanceof WrongServer) {
    return new DulyError('REDIS_REFUSED', `Redis at ${address} cannot be used. ${error.message}`);
  }
  const failedTls = tlsFailure(error, address);
  if (failedTls) return failedTls;
  const message = messageOf(error);
  const advice = adviceFor(error);
  if (advice !== CHECK_DATABASE && CONNECTION_ERRORS.test(message))
    return unreachable(address, message);
  if (advice === undefined && (error as Error | undefined)?.name !== 'ReplyError') return error;
  const reply = message.replace(/ script: \w+, on @user_script.*/, '');
  return new DulyError(
    'REDIS_REFUSED',
    `Redis at ${address} refused: ${advice ? `${reply.trimEnd().replace(/\.$/, '')}. ${advice}` : reply}`,
  );
}

/** Returns advice if the cause is the server's state or settings, and not one command. */
export function adviceFor(error: unknown): string | undefined {
  if (error instanceof WrongServer) return error.message;
  const advice = REFUSALS.find(([reply]) => reply.test(messageOf(error)))?.[1];
  const { name, command, fromSentinel } = (error ?? {}) as RedisError;
  if (advice === CHECK_LOGIN && fromSentinel) return CHECK_SENTINEL_LOGIN;
  if (advice === CHECK_LOGIN || advice === TRY_AGAIN) return advice;
  // Servers and proxies word a refused SELECT in many ways, so it is recognized by its command.
  if (name === 'ReplyError' && command?.name === 'select') return CHECK_DATABASE;
  return advice ?? tlsAdvice(error);
}

/** Pass `usesTls` if Redis has never answered, because a TLS mismatch may then be the cause. */
export function unreachable(address: string, cause: string, usesTls?: boolean): DulyError {
  const advice =
    (usesTls === undefined ? undefined : tlsMismatchAdvice(cause, usesTls)) ??
    'Start it, or set REDIS_URL or the redis option to where it is.';
  return new DulyError(
    'REDIS_UNREACHABLE',
    `Redis at ${address} cannot be reached (${cause}). ${advice}`,
  );
}

/** Trying again cannot help until someone changes a setting. */
export function isMisconfiguration(error: unknown): boolean {
  if (error instanceof WrongServer || tlsAdvice(error) !== undefined) return true;
  return [CHECK_LOGIN, CHECK_SENTINEL_LOGIN, CHECK_DATABASE].includes(adviceFor(error) ?? '');
}

/** True if the call failed because of Redis or the network, and may succeed later. */
export function isRedisFault(error: unknown): error is DulyError {
  return error instanceof DulyError && error.code.startsWith('REDIS_');
}
