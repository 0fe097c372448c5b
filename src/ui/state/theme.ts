import { useEffect, useState } from 'preact/hooks';

export type Theme = 'light' | 'dark';

const STORAGE_KEY = 'kmemscope-theme';
const CHANGED = 'kmemscope-theme-changed';
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

/** Storage throws where the user has blocked it; the choice then lasts for this visit. */
function stored(change?: Theme): string | null {
  try {
    if (change !== undefined) localStorage.setItem(STORAGE_KEY, change);
    return localStorage.getItem(STORAGE_KEY);
  } catch {
    return change ?? null;
  }
}

function apply(choice: string | null): void {
  document.documentElement.dataset.theme =
    choice === 'light' || choice === 'dark' ? choice : systemIsDark.matches ? 'dark' : 'light';
  dispatchEvent(new Event(CHANGED));
}

function currentTheme(): Theme {
  return document.documentElement.dataset.theme === 'dark' ? 'dark' : 'light';
}

export function followSystemTheme(): void {
  systemIsDark.addEventListener('change', () => apply(stored()));
  apply(stored());
}

export function toggleTheme(): void {
  apply(stored(currentTheme() === 'dark' ? 'light' : 'dark'));
}

/** For what is drawn on a canvas, which style sheets do not reach. */
export function useTheme(): Theme {
  const [theme, setTheme] = useState(currentTheme);
  useEffect(() => {
    const update = (): void => setTheme(currentTheme());
    addEventListener(CHANGED, update);
    return () => removeEventListener(CHANGED, update);
  }, []);
  return theme;
}

export function themeColour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
