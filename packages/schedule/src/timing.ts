/** The fields of a schedule that decide its slots. Instants are epoch milliseconds. */
export interface Timing {
  /** What `H` and random rests are hashed from. */
  id?: string;
  /** Its text, or a list of texts for their union. */
  when: string | readonly string[];
  /** An IANA name. Default: the zone that all its rules name, else UTC. */
  timezone?: string;
  /** No slot is earlier. It is the anchor, and may itself be a slot. */
  startAt?: number;
  /** No slot is later. */
  endAt?: number;
  /** Dates, ranges of dates and cron rules in which there is no slot. */
  except?: readonly string[];
  /** Which of a cron rule's two day fields must match, when both are set. Default: `'either'`. */
  days?: 'either' | 'both';
  /** What becomes of fixed times that the clock skips or repeats. Default: `'run'`, `'once'`. */
  dst?: { gap?: 'run' | 'skip'; repeat?: 'once' | 'twice' };
}
