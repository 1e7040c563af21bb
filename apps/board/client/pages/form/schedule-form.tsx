import { useState } from 'preact/hooks';
import { useAction } from '../../data/action.ts';
import { useLive } from '../../data/live.ts';
import { go, href, pathOf, scheduleHref } from '../../data/location.ts';
import { request } from '../../data/request.ts';
import type { Page, Schedule, Worker } from '../../data/shapes.ts';
import { Notice } from '../../parts/notice.tsx';
import { type Field, MAIN, MORE, type Texts, textsOf, withTexts } from './fields.ts';
import { PreviewCard } from './preview.tsx';

const ZONES = ['UTC', ...Intl.supportedValuesOf('timeZone')];

/** It holds only what was typed, so a change made elsewhere to another option is not undone. */
export function ScheduleForm({ schedule }: { schedule: Partial<Schedule> }) {
  const [typed, setTyped] = useState<Texts>({});
  const [failure, setFailure] = useState<string>();
  const { busy, attempt } = useAction();
  const workers = useLive<Page<Worker>>('/api/workers', 10_000).data?.items;
  const jobs = [...new Set(workers?.flatMap((worker) => worker.jobs))].sort();
  const texts = { ...textsOf(schedule), ...typed };
  const { id } = schedule;

  async function save(): Promise<string> {
    const saved = await (id === undefined ? create(schedule, typed) : edit(id, typed));
    go(scheduleHref(saved.id));
    return id === undefined ? 'Created.' : 'Saved.';
  }

  async function submit(event: SubmitEvent) {
    event.preventDefault();
    if (!busy) setFailure(await attempt(save));
  }

  const input = (field: Field) => (
    <Input
      key={field.name}
      field={field}
      text={texts[field.name] ?? ''}
      suggestions={{ job: jobs, timezone: ZONES }[field.name]}
      onText={(text) => setTyped((before) => ({ ...before, [field.name]: text }))}
    />
  );
  const job = texts.job?.trim();
  const main = MAIN.filter(({ name }) => name !== 'id' || id === undefined);
  const timing = main.findIndex(({ name }) => name === 'timezone') + 1;

  return (
    <form class="schedule-form" onSubmit={submit}>
      <div class="card fields">{main.slice(0, timing).map(input)}</div>
      <PreviewCard
        options={withTexts({ ...schedule, input: undefined }, { ...typed, input: '' })}
      />
      <div class="card fields">
        {main.slice(timing).map(input)}
        <details>
          <summary>More options</summary>
          <div class="fields paired">{MORE.map(input)}</div>
        </details>
        {job && workers && !jobs.includes(job) && (
          <Notice tone="warn">No live worker has the job {job}. Its runs will wait for one.</Notice>
        )}
        {failure && <Notice tone="bad">{failure}</Notice>}
        <div class="actions">
          <a class="button" href={id === undefined ? href('/schedules') : scheduleHref(id)}>
            Go back
          </a>
          <button type="submit" class="primary" aria-disabled={busy}>
            {id === undefined ? 'Create' : 'Save'}
          </button>
        </div>
      </div>
    </form>
  );
}

function create(defaults: Partial<Schedule>, typed: Texts): Promise<Schedule> {
  return request('POST', '/api/schedules', withTexts(defaults, typed));
}

/** It reads the schedule anew, since `PUT` replaces every option and brings back one that has gone. */
async function edit(id: string, typed: Texts): Promise<Schedule> {
  const path = pathOf('/api/schedules', id);
  return request('PUT', path, withTexts(await request<Schedule>('GET', path), typed));
}

interface InputProps {
  field: Field;
  text: string;
  suggestions: string[] | undefined;
  onText(text: string): void;
}

function Input({ field, text, suggestions, onText }: InputProps) {
  const { name, label, hint, required, rows, choices } = field;
  const control = {
    id: name,
    value: text,
    required,
    spellcheck: false,
    'aria-describedby': hint && `${name}-hint`,
    onInput: (event: Event) => onText((event.target as HTMLInputElement).value),
  };
  return (
    <div>
      <label for={name}>{label}</label>
      {choices && (
        <select {...control}>
          {Object.entries(choices).map(([value, words]) => (
            <option key={value} value={value}>
              {words}
            </option>
          ))}
        </select>
      )}
      {rows && <textarea {...control} rows={rows} autocapitalize="off" />}
      {!choices && !rows && (
        <input
          {...control}
          type="text"
          list={`${name}-list`}
          autocapitalize="off"
          autocomplete="off"
        />
      )}
      <datalist id={`${name}-list`}>
        {suggestions?.map((value) => (
          <option key={value} value={value} />
        ))}
      </datalist>
      {hint && <small id={`${name}-hint`}>{hint}</small>}
    </div>
  );
}
