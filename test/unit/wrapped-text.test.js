// Traces that went through a log, a terminal, a mail program or a web page.
import { describe, expect, test } from 'vitest';
import { sniff } from '../../src/formats/sniff';
import { TEXT } from '../../src/formats/text/format';
import { coreOf, EVERYTHING, fileOf, open, reportOf } from '../support/analyze.js';
import { kfree, kmalloc, traceOf } from '../support/events.js';
import { fixture } from '../support/fixtures.js';
import { cutAt, prefixed, PREFIXES, quotedPrintable, wrappedAt, WRAPPINGS } from '../support/mangle.js';

const firstLines = (name, count) => `${fixture(name).toString().split('\n', count).join('\n')}\n`;

const STACKED = traceOf(
  Array.from({ length: 30 }, (_, step) => [
    {
      ...kmalloc('f'.repeat(1 + (step % 7)), 0xffff888000001000n + BigInt(step)),
      stack: ['__kmalloc', 'alpha', 'outer'],
    },
    { ...kfree(0xffff888000001000n + BigInt(2 * step)), task: '<idle>', pid: 0 },
  ]).flat(),
);
const PERF_SCRIPT = firstLines('perf-script.txt.gz', 400);

/** All that must not change: the figures, the tasks and the stacks. */
async function essenceOf(content, options) {
  const trace = await open(content, { readers: 1, ...options });
  const report = await trace.report();
  return {
    ...coreOf(report),
    unreadable: report.health.unreadableLines,
    tasks: report.tasks.map(({ task }) => task).sort(),
    flags: report.slab.flags.map(({ gfp }) => gfp).sort(),
    stacks: await trace.session.exportFolded(EVERYTHING, 'allocated').text(),
  };
}

const CHANGES = {
  ...Object.fromEntries(Object.entries(PREFIXES).map(([name, prefixOf]) => [name, prefixed(prefixOf)])),
  ...WRAPPINGS,
  ...Object.fromEntries([76, 80, 132].map((columns) => [`wrapped at column ${columns}`, wrappedAt(columns)])),
  'wrapped without trailing spaces': (text) => wrappedAt(100)(text).replace(/ +$/gm, ''),
  'a wrapped log, quoted': (text) => prefixed(() => '> ')(wrappedAt(120)(prefixed(PREFIXES.printk)(text))),
};

describe.each(Object.entries({ tracefs: STACKED, 'perf script': PERF_SCRIPT }))('%s', async (_, text) => {
  const expected = await essenceOf(text);

  test('has stacks to lose', () => expect(expected.stacks).toMatch(/\w;\w/));

  test.each(Object.keys(CHANGES))('reads the same through %s', async (name) => {
    expect(await essenceOf(CHANGES[name](text), { pieceBytes: 5000 })).toEqual(expected);
  });
});

test.each(['a quoted-printable reply with CRLF', 'HTML on one line', 'a web page', 'wrapped at column 80'])(
  'text of many blocks reads the same through %s',
  async (name) => {
    const text = firstLines('perf-script.txt.gz', 12_000);
    expect(await essenceOf(CHANGES[name](text))).toEqual(await essenceOf(text));
  },
);

test.each([
  'planted.txt.gz',
  'perf-script.txt.gz',
  'planted-report-raw.txt.gz',
  'perf-trace.txt.gz',
  'babeltrace2.txt.gz',
])('plain text goes through no layer: %s', async (name) => {
  const { recording } = await sniff([fileOf(fixture(name))]);
  expect([...recording.layers, ...TEXT.layersOf(recording.head)]).toEqual([]);
});

describe('a dump that begins far into a log keeps its stacks', () => {
  const chatter = 'usb 1-1: new high-speed USB device number 2\n'.repeat(1500);

  test.each(['printk', 'syslog', 'docker compose', 'grep -Hn -A'])('behind %s', async (name) => {
    const log = prefixed(PREFIXES[name])(chatter + STACKED);
    expect(await essenceOf(log, { pieceBytes: 3000 })).toEqual(await essenceOf(STACKED));
  });
});

test('an allocation’s original lines are found behind a prefix', async () => {
  const trace = await open(quotedPrintable(prefixed(PREFIXES.printk)(STACKED)));
  const [{ lines }] = await trace.session.evidence(trace.allocations()[3].trail);
  expect(lines).toMatch(/^ +cat-7 .* ptr=ffff888000001003 [^]*=> outer$/);
});

describe('tp_printk takes its time from the log', () => {
  const event = 'call_site=f+0x1/0x9 ptr=ffff888000001000 bytes_req=33 bytes_alloc=64 gfp_flags=GFP_KERNEL\n';

  test.each([
    ['[  431.250000] rig7 kernel: kmalloc: ', 431.25],
    ['Jan  5 10:00:00 rig7 kernel: [  431.250000] kmalloc: ', 431.25],
    ['Jan 05 00:01:02.250000 rig7 kernel: kmalloc: ', 62.25],
    ['1767600000.250000 rig7 kernel: kmalloc: ', 1767600000.25],
    ['6,902,431250000,-;kmalloc: ', 431.25],
    ['03-09 00:01:02.250     0     0 I kmalloc : ', 62.25],
    ['03-09 00:01:02.250 I/kmalloc (    0): ', 62.25],
  ])('%s', async (prefix, time) => {
    expect((await open(prefix + event)).allocations()).toMatchObject([{ time, task: '(unknown)', bytes: 64 }]);
  });
});

describe('lines cut at a margin', () => {
  const text = firstLines('planted.txt.gz', 600);
  const countOf = ({ events }) => Object.values(events).reduce((sum, count) => sum + count, 0);

  test.each([
    [110, ''],
    [132, '>'],
    [150, ''],
    [170, '$'],
  ])('at column %i, marked "%s", are counted, and no part of a value is believed', async (columns, mark) => {
    const [whole, cut] = [await reportOf(text), await reportOf(cutAt(columns, mark)(text))];
    expect(countOf(cut) + cut.health.unreadableLines).toBe(countOf(whole));
    const known = (rows, key) => ['(unknown)', ...rows.map((row) => row[key])];
    expect(known(whole.slab.flags, 'gfp')).toEqual(expect.arrayContaining(known(cut.slab.flags, 'gfp')));
    expect(cut.slab.wastedBytes).toBeGreaterThanOrEqual(0);
    expect(known(whole.caches, 'cache')).toEqual(
      expect.arrayContaining(
        known(
          cut.caches.filter(({ namedBy }) => namedBy === 'free'),
          'cache',
        ),
      ),
    );
  });

  const whole = traceOf([kmalloc('f', 0xffff888000001000n, 4000, 4096), kfree(0xffff888000001000n)]).repeat(3);

  test.each([
    ['a size', /bytes_alloc=4096.*(?=\n.*\n$)/, 'bytes_alloc=40'],
    ['a pointer', /ptr=ffff888000001000\n$/, 'ptr=ffff8880000\n'],
    ['a hashed pointer', /ptr=ffff888000001000\n$/, 'ptr=00000000c1d\n'],
  ])('%s that cannot be true makes its one line unreadable', async (_, pattern, cut) => {
    expect((await reportOf(whole.replace(pattern, cut))).health.unreadableLines).toBe(1);
  });

  test('2.6.32’s size of 0 is no cut', async () => {
    expect((await reportOf(traceOf([kmalloc('f', 1, 60, 0)]))).slab.allocs).toBe(1);
  });
});
