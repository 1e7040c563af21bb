import type { RequestHandler } from 'express';
import { escapeHtml, htmlDocument } from '../pages/html.ts';
import { securityHeaders } from './guards.ts';
import { digest } from './tokens.ts';

// The style is inline, because the board's style sheet is served only after login.
const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif; }
body { display: grid; place-items: center; min-height: 100vh; margin: 0;
  color: light-dark(#20262c, #d5dce4); background: light-dark(#f3f5f7, #151a21); }
form { display: grid; gap: 0.6rem; width: min(20rem, 76vw); padding: 1.75rem; border-radius: 10px;
  border: 1px solid light-dark(#e2e7ec, #2a3340); background: light-dark(#fff, #1c232d); }
h1 { margin: 0 0 0.4rem; font-size: 1.3rem; }
p { margin: 0; font-size: 0.87rem; color: light-dark(#56626d, #9aa5b3); }
[role=alert] { font-weight: 600; color: light-dark(#b9251f, #f08c86); }
input, button { padding: 0.55rem 0.7rem; border-radius: 6px; font: inherit; }
input { border: 1px solid light-dark(#8994a0, #66738a); background: none; }
button { margin-top: 0.4rem; border: 0; font-weight: 600; cursor: pointer;
  color: light-dark(#fff, #0c1f1b); background: light-dark(#0f6f64, #3ecfb2); }
`;

export const loginHeaders: RequestHandler = securityHeaders([
  `'sha256-${digest(STYLE).toString('base64')}'`,
]);

export function loginPage(base: string, next: string, failure?: string): string {
  return htmlDocument(
    'Log in · Duly',
    `<style>${STYLE}</style>`,
    `<main><form method="post" action="${escapeHtml(base)}/login">
<h1>Log in to Duly</h1>
<label for="token">Token</label>
<input id="token" name="token" type="password" autocomplete="current-password" aria-describedby="hint" required autofocus>
${failure ? `<p role="alert">${escapeHtml(failure)}</p>` : ''}
<p id="hint">Enter the DULY_TOKEN or DULY_READ_TOKEN that the board was started with.</p>
<input type="hidden" name="next" value="${escapeHtml(next)}">
<button>Log in</button>
</form></main>`,
  );
}
