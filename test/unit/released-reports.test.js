// Programs were written against these reports, so every field in them must stay, with its value.
import { expect, test } from 'vitest';
import { reportOf } from '../support/analyze.js';
import { fixture } from '../support/fixtures.js';
import { PINNED_RECORDINGS } from '../support/recordings.js';

test.each(Object.entries(PINNED_RECORDINGS))('%s gives the report that was released', async (name, files) => {
  const released = JSON.parse(fixture(`released-reports/${name}.json.gz`));
  expect(await reportOf(files.map(fixture))).toMatchObject(released);
});
