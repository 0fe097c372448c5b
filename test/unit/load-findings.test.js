// Each finding about load, just below and just above its threshold. Made traces last two seconds.
import { describe, expect, test } from 'vitest';
import { EVERYTHING, open, reportOf } from '../support/analyze.js';
import {
  batchedFree,
  drain,
  fallback,
  kfree,
  kmalloc,
  pageAlloc,
  pageFree,
  refill,
  traceOf,
} from '../support/events.js';
import { fixture } from '../support/fixtures.js';
import { times } from '../support/repeat.js';

const ABOUT_GROWTH_OR_THE_TRACE = ['leak', 'growth', 'health'];
const isLoad = ({ kind }) => !ABOUT_GROWTH_OR_THE_TRACE.includes(kind);

function over(seconds, events) {
  const all = [...events, kfree(0)];
  return traceOf(
    all.map((event, index) => ({ ...event, time: Math.round((index / (all.length - 1)) * seconds * 1e6) })),
  );
}

async function findingsIn(events, seconds = 2) {
  const { session } = await open(over(seconds, events));
  const findings = session.findings(EVERYTHING, 'overview', 100).findings.filter(isLoad);
  for (const { figures, chart, action, kind } of findings)
    expect({
      kind,
      figures: figures.length >= 2,
      chart: chart.values.some((value) => value > 0),
      action: typeof action,
    }).toEqual({
      kind,
      figures: true,
      chart: true,
      action: 'string',
    });
  return findings;
}

const kindsIn = async (events, seconds) => (await findingsIn(events, seconds)).map(({ kind }) => kind);

/** `make(below)` must give no finding of this kind, and `make(above)` one. */
function testBothSides(name, kind, below, above, make) {
  test(`${name}: none at ${below}, one at ${above}`, async () => {
    expect(await kindsIn(make(below))).not.toContain(kind);
    expect((await kindsIn(make(above))).filter((found) => found === kind)).toEqual([kind]);
  });
}

describe('real recordings', () => {
  test.each([
    [
      'planted.txt.gz',
      [
        'header_build [planted] asks for 1025 bytes and gets 2048, wasting 50%',
        'Pages are refilled on CPU 0 and drained on CPU 1',
      ],
    ],
    ['perf-script.txt.gz', ['header_build asks for 1025 bytes and gets 2048, wasting 50%']],
    [
      'pressure.txt.gz',
      [
        'spooler-125, indexer-126 and stress-ng-sock-131 fragment memory: 76 of 82 fallbacks mixed migrate types in a pageblock',
        '1 allocation of order 9 (2 MiB, a huge page) failed',
      ],
    ],
  ])('%s has exactly its loads', async (name, titles) => {
    const { findings } = await reportOf(fixture(name));
    expect(findings.filter(isLoad).map(({ title }) => title)).toEqual(titles);
  });
});

describe('waste', () => {
  const IN_MODULE = 'f+0x10/0x40 [mod] ';
  const churn = (count, requested, size) => times(count, (ptr) => [kmalloc('f', ptr, requested, size), kfree(ptr)]);
  const inModule = (text) => text.replaceAll('f+0x10/0x40 ', IN_MODULE);
  const titlesIn = async (text) => (await reportOf(text)).findings.filter(isLoad).map(({ title }) => title);
  const moduleKinds = async (events) =>
    (await reportOf(inModule(over(2, events)))).findings.filter(isLoad).map(({ kind }) => kind);

  testBothSides('1 KiB too much in each live object', 'near-size-class', 1023, 1024, (count) =>
    times(count, (ptr) => kmalloc('f', ptr, 1025, 2048)),
  );
  testBothSides('32 KiB too much at each call in the core kernel', 'near-size-class', 1023, 1025, (count) =>
    churn(count, 32769, 65536),
  );

  test.each([
    [127, 1025, []],
    [129, 1025, ['near-size-class']],
    [1000, 1152, ['near-size-class']],
    [1000, 1153, ['own-cache']],
    [1000, 1632, ['own-cache']],
    [1000, 1640, []],
  ])('a module that asks %i times for %i bytes and gets 2048: %j', async (count, requested, kinds) => {
    expect(await moduleKinds(churn(count, requested, 2048))).toEqual(kinds);
  });

  describe('names only classes that the kernel has', () => {
    const held = (requested, size) => times(33_000, (ptr) => kmalloc('f', ptr + 10, requested, size));
    const adviceOn = async (events) =>
      (await findingsIn(events)).map(({ advice }) => /to (\d+) bytes/.exec(advice)?.[1] ?? 'a cache');

    test.each([
      ['with small classes', [kmalloc('g', 1, 8, 8)], 100, 128, ['96']],
      ['whose smallest is 128', [kmalloc('g', 1, 8, 128)], 92, 128, ['a cache']],
      ['without 192', [kmalloc('g', 1, 8, 128)], 136, 256, ['128']],
      ['that does not show its small classes', [], 200, 256, ['a cache']],
      ['with slab debugging', [kmalloc('g', 1, 8, 8)], 130, 328, ['a cache']],
    ])('a kernel %s', async (_, others, requested, size, advice) => {
      expect(await adviceOn([...others, ...held(requested, size)])).toEqual(advice);
    });
  });

  test('one burst in a short trace is no load', async () => {
    expect(await titlesIn(inModule(over(0.01, churn(60, 1025, 2048))))).toEqual([]);
  });
});

describe('the page allocator', () => {
  const blocks = (count, order) =>
    times(count, (step) => [
      refill(step << order, order),
      pageAlloc(step << order, order),
      pageFree(step << order, order),
    ]);
  const by = (task, events) => events.map((event) => ({ ...event, task, pid: 9 }));
  const freesThrough = (count, ...stack) => times(count, (pfn) => ({ ...pageFree(pfn), stack }));

  testBothSides('takings of the zone lock', 'zone-lock', 1999, 2001, (count) => blocks(count, 4));
  testBothSides('frees by kswapd', 'memory-pressure', 1999, 2001, (count) => by('kswapd0', times(count, pageFree)));
  testBothSides('frees in direct reclaim', 'memory-pressure', 1999, 2001, (count) =>
    freesThrough(count, 'free_unref_folios', 'shrink_folio_list', 'shrink_node'),
  );
  testBothSides('single frees by a module', 'unbatched-frees', 1999, 2001, (count) =>
    freesThrough(count, '__free_pages', 'ring_free [mod]'),
  );
  testBothSides('single frees by a task', 'unbatched-frees', 19_999, 20_001, (count) => [
    ...by('other', [batchedFree(1)]),
    ...times(count, pageFree),
  ]);
  testBothSides('their share, of 30,000', 'unbatched-frees', 26_900, 27_100, (count) => [
    ...times(30_000, pageFree),
    ...times(30_000 - count, batchedFree),
  ]);

  test.each([
    ['exits that free in batches', times(10_000, (pfn) => [pageFree(pfn), batchedFree(pfn)])],
    ['single frees in the core kernel', freesThrough(25_000, '__free_pages', 'vfree', 'load_module')],
    [
      'a module that frees in batches, without the events for them',
      freesThrough(5000, 'release_pages', 'ring_free [mod]'),
    ],
    ['a module that calls vfree', freesThrough(5000, '__free_pages', 'vfree.part.0', 'table_free [mod]')],
    ['frees of which nothing tells whether they are batched', times(25_000, pageFree)],
    ['single frees by kcompactd', by('kcompactd0', [batchedFree(1), ...times(25_000, pageFree)])],
  ])('%s are no finding', async (_, events) => expect(await kindsIn(events)).toEqual([]));

  test('blocks that have no per-CPU list take the lock and are no refills', async () => {
    const listed = [refill(1000, 2), refill(1004, 2), pageAlloc(1000, 2), refill(1008, 2), pageAlloc(1004, 2)];
    const report = await reportOf(traceOf([...blocks(5, 4), ...blocks(3, 1), ...listed]));
    expect(report.cpus[0]).toMatchObject({ refills: 2, pagesPerRefill: 6, directAllocs: 8, zoneLockedPages: 98 });
    expect(report.pages.lockTakings).toBe(10);
  });
});

describe('the per-CPU lists', () => {
  const on = (cpu, events) => events.map((event) => ({ ...event, cpu }));
  const passed = (count, from, to, first = 0, [take, give] = [refill, drain]) => [
    ...on(
      from,
      times(count, (pfn) => take(first + pfn)),
    ),
    ...on(
      to,
      times(count, (pfn) => give(first + pfn)),
    ),
  ];
  const refilled = (cpu, blocks) =>
    on(
      cpu,
      times(blocks, (step) => refill(step * 8, 3)),
    );

  testBothSides('pages handed over', 'cpu-handoff', 999, 1001, (count) => passed(count, 0, 1));
  testBothSides('those, of 3,000, that do not come back', 'cpu-handoff', 999, 1001, (count) => [
    ...passed(3000, 0, 1),
    ...passed(3000 - count, 1, 0, 1e5),
  ]);
  testBothSides('their share, beside 6,000 that stay', 'cpu-handoff', 1990, 2010, (count) => [
    ...passed(count, 0, 1),
    ...passed(6000, 2, 2, 1e5),
  ]);
  testBothSides('pages handed over, without the lists’ events', 'cpu-handoff', 9999, 10_001, (count) =>
    passed(count, 0, 1, 0, [pageAlloc, pageFree]),
  );
  testBothSides('blocks of 8 pages refilled on one CPU', 'cpu-imbalance', 4999, 5001, (count) => [
    ...refilled(0, count),
    ...refilled(1, 2),
  ]);
  testBothSides('their share, of 10,000', 'cpu-imbalance', 6990, 7010, (count) => [
    ...refilled(0, count),
    ...refilled(1, 10_000 - count),
  ]);
  testBothSides('refills that are drained again', 'small-lists', 499, 501, (count) =>
    times(count, (pfn) => [refill(pfn), drain(pfn)]),
  );
});

describe('fragmentation', () => {
  const fallbacks = (count, type) => times(count, (step) => ({ ...fallback(step * 512, 2), type }));

  testBothSides('unmovable fallbacks', 'fragmentation', 9, 10, (count) => fallbacks(count, 0));
  testBothSides('movable fallbacks', 'fragmentation', 199, 201, (count) => fallbacks(count, 1));

  test('a few in a long time are no finding', async () => {
    expect(await kindsIn(fallbacks(59, 0), 60)).toEqual([]);
    expect(await kindsIn(fallbacks(61, 0), 60)).toEqual(['fragmentation']);
  });

  test('is grave only once a large block could not be had', async () => {
    const severityWith = async (events) =>
      (await findingsIn([...fallbacks(20, 0), ...events])).find(({ kind }) => kind === 'fragmentation').severity;
    expect([await severityWith([]), await severityWith([pageAlloc(0, 4)])]).toEqual(['medium', 'high']);
  });
});

describe('failures', () => {
  const failed = (order, gfp, task = 'cat') => ({ ...pageAlloc(0, order), gfp, task });
  const failedKmalloc = (site, gfp) => [failed(5, `${gfp}|__GFP_COMP`), { ...kmalloc(site, 0, 100_000, 131_072), gfp }];

  test.each([
    ['GFP_KERNEL', ['high']],
    ['GFP_ATOMIC', ['high']],
    ['GFP_ATOMIC|__GFP_NOWARN', ['medium']],
    ['GFP_KERNEL|__GFP_RETRY_MAYFAIL', ['medium']],
    ['GFP_NOWAIT', []],
    ['GFP_NOWAIT|__GFP_NOWARN', []],
    ['GFP_KERNEL|__GFP_NOWARN|__GFP_NORETRY', []],
    ['GFP_TRANSHUGE_LIGHT', []],
    ['__GFP_IO|__GFP_FS|__GFP_NOWARN|__GFP_KSWAPD_RECLAIM', []],
  ])('one with %s is %j', async (gfp, severities) => {
    expect((await findingsIn([failed(0, gfp)])).map(({ severity }) => severity)).toEqual(severities);
  });

  testBothSides('tries that give up', 'failed-high-order', 199, 201, (count) =>
    times(count, () => failed(3, 'GFP_KERNEL|__GFP_NORETRY')),
  );

  test('many harmless ones do not hide a real one, which names its own task', async () => {
    const harmless = [1, 2, 3, 4].flatMap((order) => times(5, () => failed(order, 'GFP_KERNEL|__GFP_NOWARN', 'noisy')));
    const [first] = await findingsIn([...harmless, { ...failed(0, 'GFP_KERNEL', 'victim'), pid: 8 }]);
    expect(first).toMatchObject({ kind: 'failed-allocation', severity: 'high' });
    expect(first.evidence).toMatch(/In victim-8 \(1\)\.$/);
  });

  test('kvmalloc’s first try is listed, and is no finding', async () => {
    const events = times(500, () =>
      failedKmalloc('__kvmalloc_node_noprof', 'GFP_KERNEL|__GFP_NOWARN|__GFP_RETRY_MAYFAIL'),
    );
    expect(await kindsIn(events)).toEqual([]);
    expect((await reportOf(traceOf(events))).failures.map(({ failures }) => failures)).toEqual([500, 500]);
  });

  test('a large kmalloc and the block beneath it are one finding, which leads to Slab', async () => {
    expect(await findingsIn(failedKmalloc('grab', 'GFP_KERNEL'))).toMatchObject([
      { title: '1 allocation of 97.7 KiB at grab+0x10 failed', link: { view: 'slab' } },
    ]);
  });
});
