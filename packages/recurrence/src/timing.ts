/** The fields of a schedule that decide its slots. Instants are epoch milliseconds. */
export interface Timing {
  /** The schedule's id, which seeds the hash for `H` and for random delays. */
  id?: string;
  /** A rule, or a list of rules. A list is due whenever any of its rules is due. */
  when: string | readonly string[];
  /** An IANA name. Default: the zone that all the rules name, or else UTC. */
  timezone?: string;
  /** There are no slots before this time. It is the anchor, and can itself be a slot. */
  startAt?: number;
  /** There are no slots after this time. */
  endAt?: number;
  /** Dates, ranges of dates and cron rules in which there is no slot. */
  except?: readonly string[];
  /** Which of a cron rule's two day fields must match, when both are set. Default: `'either'`. */
  days?: 'either' | 'both';
  /**
   * What a time-of-day rule does if the clock skips or repeats a time. Default: `'run'`, `'once'`.
   */
  dst?: { gap?: 'run' | 'skip'; repeat?: 'once' | 'twice' };
}
