import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { toast, useAction } from '../data/action.ts';
import { Notice } from './notice.tsx';

interface Action {
  label: string;
  tone?: 'primary' | 'danger';
}

/** A change that needs no question. `work` gives the words that say it is done. */
export function ActionButton({ label, tone, work }: Action & { work(): Promise<string> }) {
  const { busy, attempt } = useAction();
  async function click() {
    const failure = busy ? undefined : await attempt(work);
    if (failure) toast.set({ text: failure, failed: true });
  }
  return (
    <button type="button" class={tone} aria-disabled={busy} onClick={click}>
      {label}
    </button>
  );
}

interface Question extends Action {
  title: string;
  children: ComponentChildren;
  /** It is given the fields that were filled in. */
  work(fields: Record<string, string>): Promise<string>;
}

/** A change that asks first. */
export function DialogButton(question: Question) {
  const [open, setOpen] = useState(false);
  return (
    <>
      <button
        type="button"
        class={question.tone}
        aria-haspopup="dialog"
        onClick={() => setOpen(true)}
      >
        {question.label}
      </button>
      {open && <Dialog {...question} onClose={() => setOpen(false)} />}
    </>
  );
}

function Dialog({ label, tone, title, children, work, onClose }: Question & { onClose(): void }) {
  const dialog = useRef<HTMLDialogElement>(null);
  const [failure, setFailure] = useState<string>();
  const { busy, attempt } = useAction();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  async function submit(event: SubmitEvent) {
    event.preventDefault();
    if (busy) return;
    const filled = [...new FormData(event.target as HTMLFormElement)].filter(([, text]) => text);
    const failed = await attempt(() => work(Object.fromEntries(filled) as Record<string, string>));
    if (failed) setFailure(failed);
    else dialog.current?.close();
  }

  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose}>
      <form class="fields" onSubmit={submit}>
        <h2>{title}</h2>
        {children}
        {failure && <Notice tone="bad">{failure}</Notice>}
        <div class="actions">
          <button type="button" onClick={() => dialog.current?.close()}>
            Go back
          </button>
          <button type="submit" class={tone ?? 'primary'} aria-disabled={busy}>
            {label}
          </button>
        </div>
      </form>
    </dialog>
  );
}
