import { provideChrome } from './find-browser.js';

/** Runs once before the browser tests, so that they do not all try to install it. */
export function setup() {
  process.env.CHROME_BIN = provideChrome();
}
