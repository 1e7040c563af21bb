import { DulyError, nearest, show } from '@duly/errors';
import { BoundedCache } from '../bounded-cache.ts';
import { cleanText } from '../pasted-text.ts';
import { fromWindowsName } from './windows-zones.ts';

// `Intl` accepts these, but lists and resolves them under their former names.
const RENAMED = [
  'Africa/Asmara',
  'America/Argentina/Buenos_Aires',
  'America/Indiana/Indianapolis',
  'America/Kentucky/Louisville',
  'America/Nuuk',
  'Asia/Ho_Chi_Minh',
  'Asia/Kathmandu',
  'Asia/Kolkata',
  'Asia/Yangon',
  'Atlantic/Faroe',
  'Europe/Kyiv',
  'Pacific/Chuuk',
  'Pacific/Kanton',
  'Pacific/Pohnpei',
];

// `Intl` also accepts other abbreviations, and guesses their meaning: it reads BST as Bangladesh.
const THREE_LETTER_ZONES = /^(UTC|UCT|GMT|CET|EET|MET|WET|EST|MST|HST|PRC|ROC|ROK)$/i;
const MAX_LENGTH = 100;

const cache = new BoundedCache<string>({ max: 2000 });

/** Validates an IANA zone name, and returns it as given but with its letter case corrected. */
export function checkTimezone(value: unknown): string {
  if (typeof value !== 'string' || value.length > MAX_LENGTH) throw refusal(value, '');
  return cache.getOrCreate(value, () => {
    const name = cleanText(value);
    const resolved = resolve(name);
    if (resolved === undefined) throw refusal(value, hintFor(name));
    const same = (known: string) => known.toLowerCase() === name.toLowerCase();
    return [resolved, ...RENAMED].find(same) ?? name;
  });
}

function resolve(name: string): string | undefined {
  // Offsets are refused because only newer versions of Node accept them, and every ticker must be
  // able to read a stored zone.
  if (!/^[a-z]/i.test(name)) return undefined;
  if (name.length === 3 && !THREE_LETTER_ZONES.test(name)) return undefined;
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone: name }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

function hintFor(name: string): string {
  const iana = fromWindowsName(name);
  if (iana && /[a-z]$/i.test(name)) return ` That is a Windows name. Did you mean "${iana}"?`;
  if (/^(UTC|GMT)? ?[+-]\d/i.test(name)) {
    return ' An offset does not say when the clock changes, so name a place.';
  }
  if (/^[A-Z]{3,4}$/.test(name) && !/^U/.test(name)) {
    return ' An abbreviation can stand for several zones, so name a place.';
  }
  const zones = ['UTC', ...RENAMED, ...Intl.supportedValuesOf('timeZone')];
  const typed = name.replaceAll(' ', '_');
  const city = nearest(cityOf(typed), zones.map(cityOf));
  const match =
    (typed.includes('/') && cityOf(typed) !== city ? nearest(typed, zones) : undefined) ??
    zones.find((zone) => cityOf(zone) === city);
  return match === undefined ? '' : ` Did you mean "${match}"?`;
}

/** The last part of a zone's name. */
export function cityOf(zone: string): string {
  return zone.slice(zone.lastIndexOf('/') + 1);
}

function refusal(value: unknown, hint: string): DulyError {
  return new DulyError(
    'INVALID_TIMEZONE',
    `timezone must be an IANA name such as "America/New_York" or "UTC", but is ${show(value)}.${hint}`,
  );
}
