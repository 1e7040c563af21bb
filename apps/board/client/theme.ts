/** Applies the theme that the user chose in Bull Board. Without one, the system's theme applies. */
export function followBullBoardTheme(): void {
  try {
    const theme = JSON.parse(localStorage.getItem('board-settings') ?? '{}').state?.theme;
    if (theme === 'light' || theme === 'dark') document.documentElement.style.colorScheme = theme;
  } catch {
    // localStorage is disabled, or the value is not JSON.
  }
}
