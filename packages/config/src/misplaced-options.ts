import { isMapping, type Mapping } from './document.ts';
import { ENTRY_OPTIONS, HTTP_OPTIONS } from './option-names.ts';
import type { Options } from './options.ts';

/** `priority` is left out because it is also a standard header. */
const NOT_HEADERS = [...ENTRY_OPTIONS, ...HTTP_OPTIONS].filter((name) => name !== 'priority');
const LOOKS_LIKE_A_RULE = /^(every |@\w|(cron|rate)\(|[\d*H]\S*( \S+){4,6}$)/i;

/**
 * Warns about options that are indented too far. Most mappings refuse an unknown key. But `env`,
 * `headers`, a body and a block of text accept anything, so there the option is silently lost.
 */
export function warnOfMisplacedOptions(entry: Options): void {
  const { env, http } = entry.values;
  const request = mappingOf(http);
  const isUnset = (name: string) => !entry.has(name) && !Object.hasOwn(request, name);

  function warn(name: string, parent: string[], effect: string): void {
    entry.reading.problems.warn(
      entry.lineOf(...parent, name),
      `${name} is indented under ${parent.join('.')}, so it is ${effect}. If it is meant as the option ${name}, indent it less.`,
    );
  }

  for (const name of ENTRY_OPTIONS.filter(isUnset)) {
    if (Object.hasOwn(mappingOf(env), name)) warn(name, ['env'], 'an environment variable');
  }
  for (const name of Object.keys(mappingOf(request.headers)).filter(isUnset)) {
    if (NOT_HEADERS.includes(name)) warn(name, ['http', 'headers'], 'a header');
  }
  const { when } = mappingOf(request.body);
  if (isUnset('when') && typeof when === 'string' && LOOKS_LIKE_A_RULE.test(when)) {
    warn('when', ['http', 'body'], 'a part of the body');
  }

  const { command, stdin, description } = entry.values;
  const texts = { command, stdin, description, 'http.body': request.body };
  for (const [key, text] of Object.entries(texts)) {
    if (typeof text !== 'string' || !text.trim().includes('\n')) continue;
    // A line such as `timeout: 5` is suspect only in a script that has no here-document.
    const suspects = key === 'command' && !text.includes('<<') ? ENTRY_OPTIONS : [];
    for (const [, name = '', value = ''] of text.matchAll(/^(\w+): +["']?(.*)/gm)) {
      const isOption =
        suspects.includes(name) || (name === 'when' && LOOKS_LIKE_A_RULE.test(value));
      if (isOption && isUnset(name)) warn(name, key.split('.'), 'a part of that text');
    }
  }
}

function mappingOf(value: unknown): Mapping {
  return isMapping(value) ? value : {};
}
