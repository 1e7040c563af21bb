import type * as library from '@duly/producer';
import type * as preview from '../../src/api/routes/preview.ts';
import type * as overview from '../../src/page-data/overview.ts';
import type * as runs from '../../src/page-data/runs.ts';
import type * as schedules from '../../src/page-data/schedules.ts';

/** The server's own types, as they are after JSON. */
type Json<T> = T extends Date ? string : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

export type Page<T> = library.Page<T>;
export type Run = Json<library.RunRecord>;
export type Schedule = Json<library.Schedule>;
export type Worker = Json<library.WorkerRecord>;
export type Change = Json<library.ChangeRecord>;
export type Concern = Json<library.Concern>;
export type Activity = Json<library.Activity>;
export type Timeline = Json<library.Timeline>;
export type Preview = Json<preview.Preview> | { refusal: string };
export type Overview = Json<overview.Overview>;
export type RunsData = Json<runs.RunsPage>;
export type RunData = Json<runs.RunPage>;
export type SchedulesData = Json<schedules.SchedulesPage>;
export type ScheduleData = Json<schedules.SchedulePage>;
