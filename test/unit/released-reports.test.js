// Programs were written against these reports, so every field in them must stay, with its value.
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { REPORT } from '../../src/export/report';
import { reportOf } from '../support/analyze.js';
import { fixture } from '../support/fixtures.js';
import { PINNED_RECORDINGS } from '../support/recordings.js';

/** Lists of judgements. Their rows may come and go, but each has the released fields, with the released types. */
const JUDGEMENTS = ['findings', 'leaks', 'survivors', 'health.caveats', 'health.warnings'];

/** Released values that were wrong. `path` matches paths such as `cpus.0.refills`; only the type is still pinned. */
const CORRECTIONS = [
  {
    recordings: ['perf', 'perf-script'],
    path: /^pages\.callers\.3[01]\.(?:caller|function)$/,
    reason: '__vunmap is a part of vmalloc, and was named in place of the code that called vfree.',
  },
  {
    recordings: ['pressure'],
    path: /^(?:cpus\.1\.(?:refills|pagesPerRefill)|timeline\.refills\.299)$/,
    reason: 'Three blocks of order 5 (percpu_refill=0) came straight from the zone, and were counted as refills.',
  },
];

const typeOf = (value) => (value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value);
const at = (report, path) => path.split('.').reduce((value, key) => value[key], report);
const released = Object.fromEntries(
  Object.keys(PINNED_RECORDINGS).map((name) => [name, JSON.parse(fixture(`released-reports/${name}.json.gz`))]),
);

/** Every released value that the present report lacks or has changed. */
function differences(before, now, path = '') {
  if (JUDGEMENTS.includes(path)) return [];
  if (typeOf(before) !== typeOf(now) || typeof before !== 'object' || before === null)
    return before === now ? [] : [{ path, before, now }];
  const keys = Array.isArray(before) ? ['length', ...before.keys()] : Object.keys(before);
  return keys.flatMap((key) => differences(before[key], now[key], path === '' ? key : `${path}.${key}`));
}

/** For each field of a list's rows, the types that it has in them. A row that is no object has the one field `row`. */
function fieldTypes(rows) {
  const types = {};
  for (const row of rows)
    for (const [field, value] of Object.entries(typeof row === 'object' ? row : { row }))
      (types[field] ??= new Set()).add(typeOf(value));
  return types;
}

describe.each(Object.entries(PINNED_RECORDINGS))('%s', async (name, files) => {
  const report = await reportOf(files.map(fixture));

  test('has every released figure', () => {
    const corrections = CORRECTIONS.filter(({ recordings }) => recordings.includes(name));
    const changes = differences(released[name], report);
    const isCorrected = ({ path, before, now }) =>
      typeOf(before) === typeOf(now) && corrections.some((correction) => correction.path.test(path));
    expect(changes.filter((change) => !isCorrected(change))).toEqual([]);
    const needless = corrections.filter((correction) => !changes.some(({ path }) => correction.path.test(path)));
    expect(needless).toEqual([]);
  });

  test('keeps the fields and types of its judgements', () => {
    const faults = JUDGEMENTS.flatMap((path) => {
      // A suspect is a survivor too, so both lists have the same fields.
      const pinned = fieldTypes(Object.values(released).flatMap((one) => at(one, path.replace('leaks', 'survivors'))));
      return at(report, path).flatMap((row) => {
        const types = fieldTypes([row]);
        const lacking = Object.keys(pinned).filter((field) => !(types[field] && pinned[field].has(...types[field])));
        return lacking.map((field) => `${path}: ${field}`);
      });
    });
    expect(faults).toEqual([]);
  });

  test('is what the schema declares, no more and no less', () => {
    expect(v.parse(REPORT, report)).toEqual(report);
  });

  test('as it was released is read whole by the schema', () => {
    expect(v.parse(REPORT, released[name])).toMatchObject(released[name]);
  });
});
