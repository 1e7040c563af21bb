import { SCHEDULE_SCHEMA } from '@duly/job';

const { timezone, startAt, endAt, except, days, dst } = SCHEDULE_SCHEMA;

/** The options that decide a schedule's slots, besides `when`. */
export const TIMING_SCHEMA = { timezone, startAt, endAt, except, days, dst };
