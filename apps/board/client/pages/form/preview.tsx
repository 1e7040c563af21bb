import { useEffect, useState } from 'preact/hooks';
import { Card } from '../../components/layout.tsx';
import { Empty, Notice } from '../../components/notice.tsx';
import { Slots } from '../../components/schedule.tsx';
import { request } from '../../data/request.ts';
import type { Preview } from '../../data/types.ts';

const TIMING = ['id', 'when', 'timezone', 'startAt', 'endAt', 'except', 'days', 'dst', 'createdAt'];
// These options do not affect the slots, but they can cause a warning.
const DURATIONS = ['jitter', 'startWithin'];
const DEBOUNCE_MS = 200;

/** Shows the rule's description and its next slots as the user types. */
export function PreviewCard({ options }: { options: Record<string, unknown> }) {
  const [preview, setPreview] = useState<Preview>();
  const timing = Object.fromEntries([...TIMING, ...DURATIONS].map((name) => [name, options[name]]));

  useEffect(() => {
    if (!timing.when) return setPreview(undefined);
    let isCurrent = true;
    const timer = setTimeout(async () => {
      const answer = await request<Preview>('POST', '/page-data/preview', timing).catch(
        (error: Error) => ({ refusal: error.message }),
      );
      if (isCurrent) setPreview(answer);
    }, DEBOUNCE_MS);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [JSON.stringify(timing)]);

  return (
    <Card title="Next slots">
      <div class="stack" aria-live="polite">
        {!preview && <Empty title="No rule yet.">Its next slots show here as you type.</Empty>}
        {preview && 'refusal' in preview && <Notice tone="warn">{preview.refusal}</Notice>}
        {preview && 'slots' in preview && (
          <>
            <strong>{preview.words}</strong>
            {preview.warnings.map((warning) => (
              <Notice key={warning} tone="warn">
                {warning}
              </Notice>
            ))}
            <Slots slots={preview.slots} zone={preview.timezone} />
          </>
        )}
      </div>
    </Card>
  );
}
