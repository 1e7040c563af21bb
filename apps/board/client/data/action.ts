import { useState } from 'preact/hooks';
import { refresh } from './poll.ts';
import { request } from './request.ts';
import { createStore } from './store.ts';

export const toast = createStore<{ text: string; failed?: boolean } | undefined>(undefined);

/** Runs an action, shows the message that it returns in a toast, and refreshes the page's data. */
export function useAction() {
  const [busy, setBusy] = useState(false);
  /** Resolves with the error message if the action failed. */
  async function attempt(action: () => Promise<string>): Promise<string | undefined> {
    setBusy(true);
    try {
      toast.set({ text: await action() });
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

export function postAction(path: string, successMessage: string) {
  return (fields?: object) => request('POST', path, fields).then(() => successMessage);
}
