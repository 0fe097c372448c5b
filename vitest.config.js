import { defineConfig } from 'vitest/config';

const UNIT_TESTS = 'test/unit/**/*.test.js';

// Browser tests use what `npm run build` made: the page and the launcher.
const RELEASE_PROJECTS = [
  { extends: true, test: { name: 'unit', include: [UNIT_TESTS] } },
  {
    extends: true,
    test: {
      name: 'browser',
      include: ['test/browser/**/*.test.js'],
      globalSetup: 'test/support/provide-browser.js',
      expect: { poll: { timeout: 20_000 } },
    },
  },
];

// `vitest --mode checked` runs the unit tests on the WASM build that checks every memory access.
const CHECKED_PROJECTS = [
  {
    extends: true,
    resolve: { alias: [{ find: /^(.*\/build)\/(\w+\.wasm\?.*)$/, replacement: '$1/checked/$2' }] },
    test: {
      name: 'checked',
      include: [UNIT_TESTS, 'test/checked/*.test.js'],
      globalSetup: 'test/support/compile-checked.js',
      testTimeout: 600_000,
    },
  },
];

export default defineConfig(({ mode }) => ({
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: mode === 'checked' ? CHECKED_PROJECTS : RELEASE_PROJECTS,
  },
}));
