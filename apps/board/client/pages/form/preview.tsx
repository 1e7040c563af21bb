import { useEffect, useState } from 'preact/hooks';
import { request } from '../../data/request.ts';
import type { Preview } from '../../data/shapes.ts';
import { Card } from '../../parts/frame.tsx';
import { Empty, Notice } from '../../parts/notice.tsx';
import { Slots } from '../../parts/schedule-parts.tsx';

const TIMING = ['id', 'when', 'timezone', 'startAt', 'endAt', 'except', 'days', 'dst', 'createdAt'];
const TYPING_PAUSE_MS = 200;

/** The rule in words and its next slots, as one types. */
export function PreviewCard({ options }: { options: Record<string, unknown> }) {
  const [preview, setPreview] = useState<Preview>();
  const timing = Object.fromEntries(TIMING.map((name) => [name, options[name]]));

  useEffect(() => {
    if (!timing.when) return setPreview(undefined);
    let wanted = true;
    const timer = setTimeout(async () => {
      const answer = await request<Preview>('POST', '/page-data/preview', timing).catch(
        (error: Error) => ({ refusal: error.message }),
      );
      if (wanted) setPreview(answer);
    }, TYPING_PAUSE_MS);
    return () => {
      wanted = false;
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
