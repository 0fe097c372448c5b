// Damaged input may be refused or read in part, but never hangs, traps or takes memory out of proportion.
// `npm run fuzz` does a hundred times as many, from a new seed; FUZZ_SEED repeats one.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { open } from '../support/analyze.js';
import { storedZstd } from '../support/binary-records.js';
import { traceOf } from '../support/events.js';
import { fixture } from '../support/fixtures.js';
import { arbitraryEvents } from '../support/model.js';
import { perfDataOf } from '../support/perf-data-writer.js';
import { traceDatOf } from '../support/trace-dat-writer.js';

const isLong = process.env.npm_lifecycle_event === 'fuzz';
const seed = Number(process.env.FUZZ_SEED ?? (isLong ? Date.now() % 2 ** 31 : 6));
const settings = { seed, numRuns: isLong ? 6000 : 60, endOnFailure: true };

const EVENTS = fc
  .sample(arbitraryEvents({ maxLength: 40 }), { seed: 7, numRuns: 3 })
  .flat()
  .map((event, step) => ({
    ...event,
    time: step * 10,
    cpu: event.cpu % 7,
    stack: step % 3 ? undefined : ['__kmalloc', 'alpha', 'outer'],
  }));
const TEXT = Buffer.from(traceOf(EVENTS));

const ORIGINALS = {
  tracefs: TEXT,
  'perf script': fixture('perf-script.txt.gz').subarray(0, 12_000),
  'trace-cmd report': fixture('planted-report-raw.txt.gz').subarray(0, 12_000),
  'trace.dat 6': traceDatOf(EVENTS, { version: 6 }),
  'trace.dat 7': traceDatOf(EVENTS, { bigEndian: true }),
  'trace.dat 7, zstd': traceDatOf(EVENTS, { compression: 'zstd' }),
  'perf.data': perfDataOf(EVENTS),
  'perf.data, pipe, -z': perfDataOf(EVENTS, { pipe: true, compress: true }),
  gzip: gzipSync(TEXT),
  zstd: storedZstd(TEXT),
  xz: fixture('planted-fixed.txt.xz').subarray(0, 3000),
};

const INSERTS = [
  '\n',
  ' ',
  '=',
  ':',
  '\0\0\0\0',
  '\xff'.repeat(8),
  '\x7f\xff\xff\xff',
  '9'.repeat(25),
  '\x1b[',
  ' ptr=',
  ' => ',
  '\t',
  '(',
  '-',
];

/** Half of the changes go near the start, where the headers are. */
function mutated(original) {
  const place = fc.oneof(fc.nat(original.length), fc.nat(Math.min(original.length, 400)));
  const text = fc.oneof(fc.constantFrom(...INSERTS), fc.nat(255).map(String.fromCharCode));
  const change = fc.tuple(
    fc.noBias(place),
    text,
    fc.constantFrom('overwrite', 'overwrite', 'overwrite', 'insert', 'delete', 'cut'),
  );
  return fc.array(change, { minLength: 1, maxLength: 6 }).map((changes) =>
    changes.reduce((bytes, [at, inserted, how]) => {
      const removed = { overwrite: inserted.length, insert: 0, delete: inserted.length * 3, cut: bytes.length }[how];
      return Buffer.concat([
        bytes.subarray(0, at),
        Buffer.from(how === 'delete' ? '' : inserted, 'latin1'),
        bytes.subarray(at + removed),
      ]);
    }, original),
  );
}

async function outcomeOf(bytes, options) {
  try {
    const trace = await open(bytes, { readers: 1, ...options });
    expect(trace.session.trace.catalog.trace.store.wasm.memory.buffer.byteLength).toBeLessThan(2 ** 27);
    return await trace.report();
  } catch (error) {
    if (error.name !== 'InputError') throw error;
    return error.message;
  }
}

test.each(Object.keys(ORIGINALS))('%s', { timeout: isLong ? 3_600_000 : 120_000 }, (name) =>
  fc.assert(
    fc.asyncProperty(mutated(ORIGINALS[name]), async (bytes) => {
      const outcome = await outcomeOf(bytes);
      if (typeof outcome === 'string') expect(outcome).toMatch(/\. [A-Z]/);
      else expect(outcome.slab.liveObjects).toBeLessThanOrEqual(outcome.slab.allocs);
    }),
    settings,
  ),
);

test.each(['tracefs', 'perf script', 'trace-cmd report'])(
  'the fast path and the by-key path agree on damaged %s',
  { timeout: isLong ? 3_600_000 : 120_000 },
  (name) =>
    fc.assert(
      fc.asyncProperty(mutated(ORIGINALS[name]), async (bytes) => {
        expect(await outcomeOf(bytes, { pieceBytes: 1500 })).toEqual(await outcomeOf(bytes, { byKeyOnly: true }));
      }),
      settings,
    ),
);

test.each([
  ['mm_page_free: page=0000000000000011 pfn=0x11 order=0', 'page=00', `page=${'9'.repeat(25)}`],
  ['rss_stat: mm_id=5 curr=1 type=MM_ANONPAGES size=4096B', 'size=4096', `size=${'9'.repeat(25)}`],
  ['rss_stat: mm_id=5 curr=1 type=MM_ANONPAGES size=4096B', 'mm_id=5', 'mm_id=x'],
])('damage in the varying part of a well-known line is noticed: %s', async (payload, whole, damaged) => {
  const line = `cat-7 [000] ..... 10.000360: ${payload}\n`;
  const { health } = await outcomeOf(line.repeat(9) + line.replace(whole, damaged) + line.repeat(9));
  expect(health.unreadableLines).toBe(1);
});
