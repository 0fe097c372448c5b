import { describe, expect, test } from 'vitest';
import { reportOf, suspectsOf } from '../support/analyze.js';
import { cacheFree, kfree, kmalloc, pageAlloc, pageFree, randomFrom, traceOf } from '../support/events.js';

const SECONDS = 20;
const FOREVER = Infinity;

/** `count` objects born evenly between two moments. Moments and lifetimes are shares of the trace. */
function spread(count, from, to, lifeOf = () => FOREVER) {
  return Array.from({ length: count }, (_, index) => ({
    born: from + ((to - from) * index) / count,
    life: lifeOf(index),
  }));
}

/** The site `subject` among steady background traffic. An object may set its `ptr`, `site` or `stack`. */
function eventsOf(objects, { seconds = SECONDS, background = 500 } = {}) {
  const timeOf = (moment) => Math.round(moment * seconds * 1e6);
  const all = [
    ...objects,
    ...spread(background, 0, 1, () => 0.0001).map((object) => ({ ...object, site: 'background' })),
    { born: 1, life: 0, site: 'background' },
  ];
  const events = all.flatMap(({ born, life, site = 'subject', ptr, stack }, index) => [
    { ...kmalloc(site, ptr ?? 0x10000 + index), time: timeOf(born), stack },
    ...(born + life <= 1 ? [{ ...kfree(ptr ?? 0x10000 + index), time: timeOf(born + life) }] : []),
  ]);
  return events.sort((a, b) => a.time - b.time);
}

async function verdictOf(events) {
  const { survivors } = await reportOf(traceOf(events));
  return survivors.find((row) => row.function === 'subject');
}

const exponential = (random, mean) => -mean * Math.log(1 - random());

describe.each([1, 2, 3])('with seed %i', (seed) => {
  const LEAKS = {
    'everything, steadily': () => spread(200, 0, 1),
    'at random moments': (random) => Array.from({ length: 60 }, () => ({ born: random(), life: FOREVER })),
    'one object in 400': (random) =>
      spread(20_000, 0, 1, () => (random() < 1 / 400 ? FOREVER : exponential(random, 0.002))),
    'one in 300, beside a few long lives': (random) =>
      spread(15_000, 0, 1, (index) => (index % 300 === 0 ? FOREVER : index === 7 ? 0.9 : random() / 500)),
    'from halfway on': () => [
      ...spread(500, 0, 0.5, () => 0.001),
      ...spread(500, 0.5, 1, (index) => (index % 10 ? 0.001 : FOREVER)),
    ],
    'in the last third': () => spread(100, 0.67, 1),
    'beside a pool': () => [...spread(2000, 0, 0.01), ...spread(100, 0, 1)],
    'beside a deep queue': () => spread(3000, 0, 1, (index) => (index % 40 ? 0.15 : FOREVER)),
    'in batches': () => [0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95].flatMap((moment) => spread(30, moment, moment + 0.001)),
    'ever faster': () => spread(400, 0, 1).map(({ born, life }) => ({ born: Math.sqrt(born), life })),
    'one in 20, until the site is no longer called': () =>
      spread(2000, 0.1, 0.7, (index) => (index % 20 ? 0.001 : FOREVER)),
    'with one stray reuse': () => [...spread(200, 0, 1), { born: 0.5, life: FOREVER, ptr: 0x10003 }],
  };

  test.each(Object.keys(LEAKS))('a leak is found: %s', async (name) => {
    expect((await verdictOf(eventsOf(LEAKS[name](randomFrom(seed * 7919))))).verdict).toBe('leak suspect');
  });

  const INNOCENT = {
    'a pool': ['held', () => spread(600, 0, 0.01)],
    'a pool filled midway': ['held', () => spread(600, 0.4, 0.48)],
    'two pools': ['too little evidence', () => [...spread(300, 0, 0.01), ...spread(300, 0.9, 0.91)]],
    'a cache that fills and stops': ['held', () => spread(600, 0, 0.6)],
    'a cache that fills until late': ['held', () => spread(600, 0, 0.8)],
    'a cache that saturates': [
      'held',
      (random) =>
        Array.from({ length: 2000 }, () => ({ born: exponential(random, 0.3), life: FOREVER })).filter(
          ({ born }) => born < 1,
        ),
    ],
    'a cache with random eviction': ['held', (random) => spread(4000, 0, 1, () => exponential(random, 0.25))],
    'a cache with eviction that is no longer used': [
      'held',
      (random) =>
        spread(400, 0.05, 0.7, () => exponential(random, 0.3)).map(({ born, life }) => ({
          born,
          life: born + life > 0.7 ? FOREVER : life,
        })),
    ],
    'a queue that is no longer used': ['held', () => spread(1000, 0, 0.7, (index) => (index < 700 ? 0.21 : FOREVER))],
    'a queue': ['held', () => spread(1000, 0, 1, () => 0.1)],
    'a queue longer than half the trace': ['held', () => spread(1000, 0, 1, () => 0.6)],
    'a sawtooth': ['held', () => spread(1000, 0, 1).map(({ born }) => ({ born, life: 0.26 - (born % 0.26) }))],
    'a sawtooth of one and a half teeth': [
      'held',
      () => spread(1000, 0, 1).map(({ born }) => ({ born, life: 0.55 - (born % 0.55) })),
    ],
    'a final burst': ['in flight', () => spread(500, 0.93, 1)],
    'a final burst after churn': ['in flight', () => [...spread(500, 0, 0.9, () => 0.001), ...spread(500, 0.9, 1)]],
    'frees that leave no event': [
      'freed without events',
      () => spread(800, 0, 1).map((object, index) => ({ ...object, ptr: 1 + (index % 700) })),
    ],
    'three survivors': ['too little evidence', () => spread(3, 0, 1)],
  };

  test.each(Object.keys(INNOCENT))('not accused: %s', async (name) => {
    const [verdict, make] = INNOCENT[name];
    expect((await verdictOf(eventsOf(make(randomFrom(seed * 7919))))).verdict).toBe(verdict);
  });
});

test('a suspect has its growth, ages and confidence', async () => {
  const row = await verdictOf(eventsOf(spread(200, 0, 1)));
  expect(row).toMatchObject({ confidence: 'high', liveBytes: 12_800 });
  expect(row.growth).toBeCloseTo(640, 0);
  expect([row.meanAge, row.oldestAge]).toEqual([expect.closeTo(10.05, 1), expect.closeTo(20, 1)]);
});

test('a leak that ends with the workload is still found', async () => {
  const workload = spread(3000, 0, 0.6, () => 0.001).map((object) => ({ ...object, site: 'work' }));
  expect(await verdictOf(eventsOf([...workload, ...spread(200, 0, 0.6)], { background: 20 }))).toMatchObject({
    verdict: 'leak suspect',
    confidence: 'medium',
  });
});

test.each([
  [2, 'reclaimable cache'],
  [0, null],
])('a growing cache whose slabs have migrate type %i is held as: %s', async (type, pattern) => {
  const events = eventsOf(spread(640, 0, 1)).flatMap((event) => {
    if (event.site !== 'subject') return [event];
    const slab = {
      ...pageAlloc(event.ptr),
      time: event.time,
      type,
      gfp: type ? 'GFP_KERNEL|__GFP_RECLAIMABLE' : 'GFP_KERNEL',
    };
    return [...(event.ptr % 64 === 0 ? [slab] : []), { ...event, name: 'kmem_cache_alloc' }];
  });
  expect(await verdictOf([...events, { ...cacheFree(0), time: SECONDS * 1e6 }])).toMatchObject({
    verdict: pattern ? 'held' : 'leak suspect',
    pattern,
  });
});

describe('what the trace cannot show', () => {
  test('no free events, no suspects', async () => {
    const report = await reportOf(traceOf(eventsOf(spread(200, 0, 1)).filter(({ name }) => name !== 'kfree')));
    expect([report.leaks, report.health.warnings.join()]).toEqual([[], expect.stringContaining('no kfree events')]);
  });

  test('a few hundredths of a second', async () => {
    expect((await verdictOf(eventsOf(spread(200, 0, 1), { seconds: 0.05 }))).verdict).toBe('too little evidence');
  });

  test('survivors whose frees may have been lost', async () => {
    const withLoss = (objects) =>
      eventsOf(objects).flatMap((event, index) =>
        index % 500 === 499 ? [event, { text: 'CPU:0 [LOST 60 EVENTS]' }] : [event],
      );
    expect((await verdictOf(withLoss(spread(2000, 0, 1, (index) => (index % 40 ? 0.001 : FOREVER))))).verdict).toBe(
      'too little evidence',
    );
    expect(await verdictOf(withLoss(spread(2000, 0, 1)))).toMatchObject({
      verdict: 'leak suspect',
      reason: expect.stringContaining('events were lost'),
    });
  });

  test('survivors from before the freeing CPU’s buffer started', async () => {
    const events = eventsOf(spread(1000, 0, 1, (index) => (index < 920 ? FOREVER : 0.0005)));
    events.splice(
      events.findIndex(({ time }) => time >= 0.92 * SECONDS * 1e6),
      0,
      { text: '##### CPU 1 buffer started ####' },
    );
    expect((await verdictOf(events)).verdict).toBe('too little evidence');
  });
});

describe('with stacks', () => {
  test.each(['kstrdup', 'kmemdup_noprof', '__alloc_skb'])('a leak behind %s is traced to its caller', async (site) => {
    const through = (caller) => (object) => ({
      ...object,
      site,
      stack: ['trace_event_raw_event_kmalloc', '__kmalloc_node_track_caller', site, caller, 'main'],
    });
    const objects = [
      ...spread(100, 0, 1).map(through('leaky')),
      ...spread(900, 0, 1, () => 0.01).map(through('tidy')),
      ...spread(900, 0, 0.01).map(through('pooled')),
    ];
    const report = await reportOf(traceOf(eventsOf(objects)));
    expect(report.leaks).toMatchObject([
      { kind: 'slab', function: 'leaky', liveObjects: 100, stack: ['leaky', 'main'] },
    ]);
  });

  test('vmalloc’s own records are not blamed on its caller, and their finding says that they are freed late', async () => {
    const stack = ['kmem_cache_alloc_node', 'alloc_vmap_area', '__vmalloc_node_range', 'copy_process'];
    const objects = spread(100, 0, 1).map((object) => ({ ...object, site: 'alloc_vmap_area', stack }));
    const { findings } = await reportOf(traceOf(eventsOf(objects)));
    expect(findings).toMatchObject([
      {
        severity: 'low',
        title: expect.stringMatching(/^alloc_vmap_area/),
        advice: expect.stringContaining('harmless'),
      },
    ]);
  });

  test('pages are judged, except those that back slabs, large kmallocs or files', async () => {
    const owners = [
      ['grow'],
      ['allocate_slab', '___slab_alloc', '__kmalloc', 'small'],
      ['__kmalloc_large_node', '__kmalloc', 'large'],
      ['readahead'],
    ];
    const events = Array.from({ length: 200 }, (_, step) => ({
      ...pageAlloc(4 * (step + 1), 2),
      ...(step % 4 === 3 && { type: 1, gfp: 'GFP_HIGHUSER_MOVABLE' }),
      time: step * 1e5,
      stack: ['__alloc_pages_noprof', ...owners[step % 4]],
    }));
    const report = await reportOf(traceOf([{ ...pageFree(1), time: 0 }, ...events]));
    expect(suspectsOf(report)).toEqual(['grow']);
    expect(report.leaks[0]).toMatchObject({ kind: 'page', liveBytes: 50 * 16_384 });
    expect(report.pages.callers.map((caller) => `${caller.function} ${caller.backs}`)).toEqual(
      expect.arrayContaining(['small slab', 'large large kmalloc']),
    );
  });
});
