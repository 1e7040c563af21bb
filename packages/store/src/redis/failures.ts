import { DulyError, messageOf } from '@duly/errors';

const REFUSALS: [reply: RegExp, wayOut: string][] = [
  [/\bOOM\b/, 'It is full. Raise its maxmemory, or keep fewer finished runs and less history.'],
  [/\bREADONLY\b/, 'It is a replica. Connect to the master, or wait for the failover to end.'],
  [/\b(WRONGPASS|NOAUTH)\b|without any password/, 'Check the user name and the password.'],
  [/\bNOPERM\b|can't run this command/, "Widen this user's ACL rules."],
  [/\b(LOADING|BUSY|CLUSTERDOWN|TRYAGAIN|MASTERDOWN)\b/, 'Try again shortly.'],
  [/\b(MISCONF|NOREPLICAS)\b/, 'It takes no writes until its disk or its replicas are mended.'],
  [
    /\b(MOVED|ASK|CROSSSLOT)\b/,
    'It is a cluster, so redis must be an ioredis Cluster client. If it is one, try again shortly.',
  ],
  [/DB index/, 'Check the database number.'],
];

const BROKEN_LINK =
  /Connection is closed|ECONN|EPIPE|ETIMEDOUT|Socket timeout|Too many Cluster redirections|Failed to refresh slots|startup nodes|Command aborted/;

/** An error of ioredis or Redis as a DulyError. Those carry the command, and so its password. */
export function explain(error: unknown, address: string): unknown {
  if (error instanceof DulyError) return error;
  const message = messageOf(error);
  if (BROKEN_LINK.test(message)) return unreachable(address, message);
  const wayOut = wayOutOf(error);
  if (wayOut === undefined && (error as Error | undefined)?.name !== 'ReplyError') return error;
  const reply = message.replace(/ script: \w+, on @user_script.*/, '');
  return new DulyError(
    'REDIS_REFUSED',
    `Redis at ${address} refused: ${reply} ${wayOut ?? ''}`.trim(),
  );
}

/** For a refusal that follows from the state of the server, and not from one command. */
export function wayOutOf(error: unknown): string | undefined {
  return REFUSALS.find(([reply]) => reply.test(messageOf(error)))?.[1];
}

export function unreachable(address: string, why: string): DulyError {
  return new DulyError(
    'REDIS_UNREACHABLE',
    `Redis at ${address} cannot be reached (${why}). Start it, or set REDIS_URL or the redis option to where it is.`,
  );
}

/** Trying again cannot help until someone changes a setting. */
export function isBadSetting(error: unknown): boolean {
  return /WRONGPASS|NOAUTH|without any password|DB index/.test(messageOf(error));
}

/** The call failed for a fault of Redis or the network, and may work later. */
export function isRedisFault(error: unknown): error is DulyError {
  return error instanceof DulyError && error.code.startsWith('REDIS_');
}
