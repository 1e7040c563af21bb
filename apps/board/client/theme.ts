/** Light or dark is the system's choice, unless one was picked in Bull Board's settings. */
export function followBullBoardTheme(): void {
  try {
    const theme = JSON.parse(localStorage.getItem('board-settings') ?? '{}').state?.theme;
    if (theme === 'light' || theme === 'dark') document.documentElement.style.colorScheme = theme;
  } catch {
    // Storage is switched off, or holds something else.
  }
}
