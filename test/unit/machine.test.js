// What is inferred of the machine, what is only assumed, and what was not recorded at all.
import { describe, expect, test } from 'vitest';
import { EVERYTHING, open, reportOf } from '../support/analyze.js';
import { fallback, kfree, kmalloc, pageAlloc, pageFree, traceOf } from '../support/events.js';
import { fixture } from '../support/fixtures.js';
import { times } from '../support/repeat.js';
import { at } from '../support/stall-events.js';

const KIB = 1024;
const caveatsOf = (report) => report.health.caveats.map(({ id }) => id);

describe('the page size', () => {
  const pageSizeOf = async (events) => {
    const { trace } = await reportOf(traceOf([...events, pageAlloc(1e6), pageFree(1e6)]));
    return `${trace.pageSize / KIB} KiB ${trace.pageSizeSource}`;
  };
  const rss = (task, step, bytes) =>
    at(step, task, `rss_stat: mm_id=${task.at(-1)} curr=1 type=MM_FILEPAGES size=${bytes}B`);
  const residents = (pageSize) => times(30, (step) => rss(`a-${2 + (step % 3)}`, step, step * 7 * pageSize));
  const large = (size, order) => (step) => [pageAlloc(step << order, order), kmalloc('f', step, size - 5, size)];

  test.each([
    ['resident sizes in 4 KiB', residents(4 * KIB), '4 KiB inferred'],
    ['resident sizes in 16 KiB', residents(16 * KIB), '16 KiB inferred'],
    ['resident sizes in 64 KiB', residents(64 * KIB), '64 KiB inferred'],
    ['one counter that rises by 64 KiB', times(30, (step) => rss('a-2', step, step * 64 * KIB)), '4 KiB assumed'],
    ['kmallocs of 64 KiB in blocks of 4 pages', times(3, large(64 * KIB, 2)), '16 KiB inferred'],
    ['kmallocs of 256 KiB in blocks of 4 pages', times(3, large(256 * KIB, 2)), '64 KiB inferred'],
    [
      'kmallocs of 32 KiB, of which some take a new slab',
      times(48, (step) => large(32 * KIB, 3)(step).slice(step % 16 === 1 ? 0 : 1)),
      '4 KiB assumed',
    ],
    ['a stack of x86-64', [{ ...pageAlloc(5), stack: ['f', 'entry_SYSCALL_64_after_hwframe'] }], '4 KiB inferred'],
    ['nothing', [], '4 KiB assumed'],
  ])('from %s', async (_, events, answer) => expect(await pageSizeOf(events)).toBe(answer));

  test('that is assumed is said to be, stays out of findings, and gives way to the user’s', async () => {
    const trace = await open(traceOf([pageAlloc(8), pageFree(9), pageAlloc(0, 4)]));
    const assumed = await trace.report();
    expect(caveatsOf(assumed)).toContain('page-size');
    expect(assumed.findings.map(({ title }) => title)).toEqual(['1 allocation of order 4 failed']);
    expect(trace.session.stats(EVERYTHING, 'pages')[0]).toEqual(['Live pages', '1', '4 KiB, if a page is 4 KiB']);

    const chosen = await trace.report({ filters: {}, pageSize: 64 * KIB });
    expect(caveatsOf(chosen)).not.toContain('page-size');
    expect(chosen).toMatchObject({ trace: { pageSizeSource: 'user' }, pages: { liveBytes: 64 * KIB } });
    expect(chosen.findings.map(({ title }) => title)).toEqual(['1 allocation of order 4 (1 MiB) failed']);
  });
});

describe('the pageblock order', () => {
  const printedAs = (order, events) => traceOf(events).replaceAll('pageblock_order=9', `pageblock_order=${order}`);
  const claims = times(20, (step) => fallback(step * 256, 8, 1));
  const kindsOf = (report) => report.findings.map(({ kind }) => kind);

  test.each([0, 42039176])('that a tool prints as %i is assumed, and no finding rests on it', async (order) => {
    const report = await reportOf(printedAs(order, claims));
    expect(report.extfrag).toMatchObject({ events: 20, pageblockOrder: 9, pageblockOrderSource: 'assumed' });
    expect(caveatsOf(report)).toContain('pageblock-order');
    expect(kindsOf(report)).toEqual([]);
  });

  test('need not be known for fallbacks that are fragmenting with any', async () => {
    const report = await reportOf(
      printedAs(
        0,
        times(20, (step) => fallback(step * 2048, 10, 0)),
      ),
    );
    expect(report.extfrag).toMatchObject({ pageblockOrder: 11, fragmenting: 20 });
    expect(kindsOf(report)).toEqual(['fragmentation']);
  });

  test.each([
    [5, { fragmenting: 0, blocks: 20, kinds: [] }],
    [10, { fragmenting: 20, blocks: 6, kinds: ['fragmentation'] }],
  ])('that the user sets to %i decides', async (pageblockOrder, expected) => {
    const report = await (await open(printedAs(0, claims))).report({ filters: {}, pageblockOrder });
    const { fragmenting, pageblocks } = report.extfrag;
    expect({ fragmenting, blocks: pageblocks.length, kinds: kindsOf(report) }).toEqual(expected);
  });

  test('is taken from /proc/pagetypeinfo beside the trace', async () => {
    const pagetypeinfo =
      'Page block order: 5\nPages per block:  32\n\n' +
      'Free pages count per migrate type at order       0      1      2      3      4      5      6      7      8 \n' +
      ['Unmovable', 'Movable', 'Reclaimable']
        .map((type) => `Node    0, zone   Normal, type ${type.padStart(12)} ${'     1 '.repeat(9)}\n`)
        .join('');
    const { extfrag } = await reportOf([printedAs(0, claims), pagetypeinfo]);
    expect(extfrag).toMatchObject({ pageblockOrder: 5, pageblockOrderSource: 'stated', fragmenting: 0 });
  });
});

describe('what was not recorded', () => {
  function columnsOf({ session }, id) {
    const { headings, rows } = session.table(EVERYTHING, { id }, { offset: 0, limit: 1 });
    return Object.fromEntries(headings.map(({ key }, column) => [key, rows[0].cells[column]]));
  }
  const valuesOf = ({ session }, id) => session.stats(EVERYTHING, id).map(([, value]) => value);

  test('is blank in tables and stats, and named in the report', async () => {
    const trace = await open(traceOf([kmalloc('f', 1), kfree(1), pageAlloc(8), pageFree(8)]));
    expect(columnsOf(trace, 'tasks-pid')).toMatchObject({
      slabLiveBytes: 0,
      pageFrees: 1,
      batchedFrees: null,
      fallbacks: null,
    });
    expect(columnsOf(trace, 'page-task')).toMatchObject({
      livePages: 0,
      frees: 1,
      directFrees: null,
      lockTakings: null,
    });
    expect(valuesOf(trace, 'pages')).toEqual(['0', '1', '–', '1']);
    for (const id of ['cpus', 'fragmentation', 'stalls']) expect(new Set(valuesOf(trace, id))).toEqual(new Set(['–']));
    expect((await trace.report()).health.notRecorded).toEqual([
      ...['batchedFrees', 'refills', 'drains', 'fallbacks'],
      ...['directReclaims', 'directCompactions', 'kswapdWakeups', 'oomKills'],
    ]);
  });

  test('includes whether intruding pages are still held', async () => {
    const alone = await open(traceOf(times(20, (step) => fallback(step * 512, 2))));
    expect(columnsOf(alone, 'pageblocks').heldPages).toBeNull();
    expect((await alone.report()).findings[0].evidence).toMatch(/20 pageblocks polluted\.$/);
    expect((await reportOf(fixture('pressure.txt.gz'))).findings[0].evidence).toContain(
      '4,868 intruding pages still held',
    );
  });
});
