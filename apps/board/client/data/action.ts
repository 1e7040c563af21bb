import { useState } from 'preact/hooks';
import { refresh } from './live.ts';
import { shared } from './shared.ts';

export const toast = shared<{ text: string; failed?: boolean } | undefined>(undefined);

/** Makes one change at a time. `work` gives the words that say it is done. */
export function useAction() {
  const [busy, setBusy] = useState(false);
  /** Gives why it failed, if it did. */
  async function attempt(work: () => Promise<string>): Promise<string | undefined> {
    setBusy(true);
    try {
      toast.set({ text: await work() });
      return undefined;
    } catch (error) {
      return (error as Error).message;
    } finally {
      setBusy(false);
      refresh();
    }
  }
  return { busy, attempt };
}
