import { expect, test } from 'vitest';
import { rulesIn } from '../client/pages/form/when-lines.ts';

const EVENT = 'DTSTART:20270104T090000\nSUMMARY:A long\n title\nRRULE:FREQ=DAILY\nEXDATE:20270105';
const EXPORT = `BEGIN:VCALENDAR\nBEGIN:VEVENT\n${EVENT}\nEND:VEVENT\nBEGIN:VEVENT\n${EVENT}\nEND:VEVENT\nEND:VCALENDAR`;

test.each([
  [['0 9 * * *', 'at 2027-01-01T09:00', 'Mon 09:00', '*:0/15']],
  [['FREQ=DAILY', 'RRULE:FREQ=WEEKLY', 'DTSTART:20270101 RRULE:FREQ=YEARLY']],
  [['RRULE:FREQ=DAILY', 'DTSTART:20270101\nRRULE:FREQ=WEEKLY']],
  [['RRULE:FREQ=DAILY\nDTSTART:20270101', '@daily']],
  [[EVENT, EVENT, '@daily']],
  [['@daily', EXPORT, EVENT]],
])('the form splits its text area back into the rules of list %#', (rules) => {
  expect(rulesIn(rules.join('\n'))).toEqual(rules);
});
