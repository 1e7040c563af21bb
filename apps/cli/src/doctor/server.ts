import { type ServerFacts, serverWarnings } from '@duly/store';
import { roughDuration } from '../text/time.ts';
import { type Finding, findings } from './finding.ts';

const MAX_SKEW_MS = 1000;
const NEARLY_FULL = 0.9;
const NOTHING_KNOWN: ServerFacts = {
  version: undefined,
  evictionPolicy: undefined,
  appendOnly: undefined,
  usedMemory: undefined,
  maxMemory: undefined,
};

/** What is to be said of one Redis, or of each master of a cluster. */
export function serverFindings(servers: ServerFacts[]): Finding[] {
  const about = (
    check: string,
    fact: keyof ServerFacts,
    status: Finding['status'],
    faultsOf: (server: ServerFacts) => string[],
    allIsWell: string,
  ) =>
    servers.length === 0 || servers.some((server) => server[fact] === undefined)
      ? findings(check, 'warning', ['Redis does not say. Ask whoever runs it.'], '')
      : findings(check, status, servers.flatMap(faultsOf), allIsWell);
  const warningsOf = (facts: Partial<ServerFacts>) =>
    serverWarnings([{ ...NOTHING_KNOWN, ...facts }]);
  const versions = [...new Set(servers.map(({ version }) => version))].join(', ');
  const used = servers.reduce((sum, { usedMemory = 0 }) => sum + usedMemory, 0);
  return [
    about(
      'version',
      'version',
      'problem',
      ({ version }) => warningsOf({ version }),
      `Redis is version ${versions}.`,
    ),
    about(
      'eviction',
      'evictionPolicy',
      'problem',
      ({ evictionPolicy }) => warningsOf({ evictionPolicy }),
      'Redis evicts nothing.',
    ),
    about(
      'persistence',
      'appendOnly',
      'warning',
      persistenceFaults,
      'Redis keeps an append-only file.',
    ),
    about('memory', 'usedMemory', 'warning', memoryFaults, `Redis uses ${mebibytes(used)}.`),
  ].flat();
}

/** `skews` says by how many milliseconds each host's clock is ahead of Redis's. */
export function clockFindings(skews: [host: string, skew: number][]): Finding[] {
  const faults = skews
    .filter(([, skew]) => Math.abs(skew) > MAX_SKEW_MS)
    .map(
      ([host, skew]) =>
        `The clock of ${host} is ${roughDuration(Math.abs(skew))} ${skew > 0 ? 'ahead of' : 'behind'} Redis's, which says what is due. Set both by NTP.`,
    );
  return findings('clock', 'warning', faults, "Every clock is within a second of Redis's.");
}

function persistenceFaults({ appendOnly }: ServerFacts): string[] {
  if (appendOnly) return [];
  return [
    'Redis keeps no append-only file, so a crash loses all since its last snapshot. Set appendonly to yes.',
  ];
}

function memoryFaults({ usedMemory = 0, maxMemory }: ServerFacts): string[] {
  if (!maxMemory || usedMemory < maxMemory * NEARLY_FULL) return [];
  return [
    `Redis uses ${mebibytes(usedMemory)} of ${mebibytes(maxMemory)}, and refuses new runs when it is full. Raise maxmemory.`,
  ];
}

function mebibytes(bytes: number): string {
  return `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}
