import { defineConfig } from 'vitest/config';

// Tests use what `npm run build` made: the WASM modules, the page and the launcher.
export default defineConfig({
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      { extends: true, test: { name: 'unit', include: ['test/unit/**/*.test.js'] } },
      {
        extends: true,
        test: {
          name: 'browser',
          include: ['test/browser/**/*.test.js'],
          globalSetup: 'test/support/provide-browser.js',
          expect: { poll: { timeout: 20_000 } },
        },
      },
    ],
  },
});
