import { DulyError, messageOf, tlsAdvice, tlsFailure, tlsMismatchAdvice } from '@duly/errors';

const CHECK_LOGIN = 'Check the user name and the password.';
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
    'It is a cluster, so redis must be an ioredis Cluster client. If it is one, try again shortly.',
  ],
];

const CONNECTION_ERRORS =
  /Connection is closed|ECONN|EPIPE|ETIMEDOUT|Socket timeout|Too many Cluster redirections|Failed to refresh slots|startup nodes|Command aborted/;

/** Replaces an error of ioredis or Redis, because the command that it holds may have a password. */
export function toDulyError(error: unknown, address: string): unknown {
  if (error instanceof DulyError) return error;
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
    `Redis at ${address} refused: ${reply} ${advice ?? ''}`.trim(),
  );
}

/** Returns advice if the cause is the server's state or settings, and not one command. */
export function adviceFor(error: unknown): string | undefined {
  const advice = REFUSALS.find(([reply]) => reply.test(messageOf(error)))?.[1];
  if (advice === CHECK_LOGIN || advice === TRY_AGAIN) return advice;
  // Servers and proxies word a refused SELECT in many ways, so it is recognized by its command.
  const { name, command } = (error ?? {}) as { name?: string; command?: { name?: string } };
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
  const advice = adviceFor(error);
  return advice === CHECK_LOGIN || advice === CHECK_DATABASE || tlsAdvice(error) !== undefined;
}

/** True if the call failed because of Redis or the network, and may succeed later. */
export function isRedisFault(error: unknown): error is DulyError {
  return error instanceof DulyError && error.code.startsWith('REDIS_');
}
