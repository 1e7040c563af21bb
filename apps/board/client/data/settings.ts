import type { PageSettings } from '../../src/pages/pages.ts';

export const root = document.getElementById('board') as HTMLElement;
export const settings: PageSettings = JSON.parse(root.dataset.settings as string);
