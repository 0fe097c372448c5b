// Damaged input may be refused or read in part, but never hangs, traps or takes memory out of proportion.
// `npm run fuzz` goes on for minutes with each original, from a new seed. FUZZ_SEED repeats a run; FUZZ_SECONDS sizes it.
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { ReaderService } from '../../src/formats/reader-service';
import { sniff } from '../../src/formats/sniff';
import { fileOf, open } from './analyze.js';

const seconds = Number(process.env.FUZZ_SECONDS ?? (process.env.npm_lifecycle_event === 'fuzz' ? 120 : 0));
const seed = Number(process.env.FUZZ_SEED ?? (seconds > 0 ? Date.now() % 2 ** 31 : 6));

export const FUZZ_TEST = { timeout: 600_000 + seconds * 1000 };
export const FUZZ_SETTINGS = {
  seed,
  endOnFailure: true,
  ...(seconds > 0 ? { numRuns: 1e9, interruptAfterTimeLimit: seconds * 1000 } : { numRuns: 40 }),
};

const MOST_MEMORY_BYTES = 2 ** 27;

// prettier-ignore
const INSERTS = [
  '\n', ' ', '=', ':', '\t', '(', '-', ' ptr=', ' => ', '\x1b[', '9'.repeat(25),
  '\0\0\0\0', '\xff'.repeat(8), '\x7f\xff\xff\xff', '\xff\xff\xff\x7f', '\xff\xff\xff\xff\x0f', '\x80'.repeat(11),
];

/** A few changes to a file. A third go near each of its ends, where headers and tables are. */
export function changesTo({ length }) {
  const nearEnd = fc.nat(Math.min(length, 400));
  const place = fc.oneof(
    fc.nat(length),
    nearEnd,
    nearEnd.map((distance) => length - distance),
  );
  const change = fc.record({
    at: place,
    text: fc.oneof(fc.constantFrom(...INSERTS), fc.nat(255).map(String.fromCharCode)),
    how: fc.constantFrom('overwrite', 'overwrite', 'overwrite', 'overwrite', 'overwrite', 'insert', 'delete', 'cut'),
  });
  return fc.noBias(fc.array(change, { minLength: 1, maxLength: 6 }));
}

export function changed(original, changes) {
  return changes.reduce((bytes, { at, text, how }) => {
    const removed = { overwrite: text.length, insert: 0, delete: text.length * 3, cut: bytes.length }[how];
    const added = Buffer.from(how === 'delete' ? '' : text, 'latin1');
    return Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
  }, original);
}

/** The report, or the message of the refusal. */
export async function outcomeOf(files, options) {
  const { Instance } = WebAssembly;
  const instances = vi.spyOn(WebAssembly, 'Instance').mockImplementation(function (...given) {
    return new Instance(...given);
  });
  try {
    return await (await open(files, { readers: 1, ...options })).report();
  } catch (error) {
    if (error.name !== 'InputError') throw error;
    return error.message;
  } finally {
    const sizes = instances.mock.results.map(({ value }) => value.exports.memory.buffer.byteLength);
    instances.mockRestore();
    expect(Math.max(...sizes)).toBeLessThan(MOST_MEMORY_BYTES);
  }
}

const eventsIn = (report) => Object.values(report.events).reduce((sum, count) => sum + count, 0);

/** The two sides of each of these come from different scans of the store. */
function expectBooksToBalance({ events, slab, pages }) {
  const count = (...names) => names.reduce((sum, name) => sum + (events[name] ?? 0), 0);
  expect(slab.allocs).toBeLessThanOrEqual(
    count('kmalloc', 'kmalloc_node', 'kmem_cache_alloc', 'kmem_cache_alloc_node'),
  );
  expect(slab.allocs - slab.liveObjects - slab.reusedAddresses).toBeLessThanOrEqual(count('kfree', 'kmem_cache_free'));
  expect(pages.allocs + pages.failedAllocs).toBe(count('mm_page_alloc'));
}

/** An original is a buffer, or a list of { name, bytes } of which the first is to be damaged. */
function takenApart(original) {
  const [first, ...others] = Array.isArray(original) ? original : [{ bytes: original }];
  const files = others.map(({ name, bytes }) => fileOf(bytes, name));
  const filesWith = (bytes) => [fileOf(bytes, first.name), ...files];
  return { original: first.bytes, filesWith, outcomeWith: (bytes) => outcomeOf(filesWith(bytes)) };
}

/** Declares a test of damaged copies for each of `originals`, which are given by name. */
export function testMutations(originals) {
  test.each(Object.keys(originals))('damaged %s', FUZZ_TEST, async (name) => {
    const { original, outcomeWith } = takenApart(originals[name]);
    const whole = await outcomeWith(original);
    expect(whole).toHaveProperty('events');
    const seen = { read: 0, noticed: 0 };
    const holds = fc.asyncProperty(changesTo(original), async (changes) => {
      const outcome = await outcomeWith(changed(original, changes));
      const isRefusal = typeof outcome === 'string';
      if (isRefusal || outcome.health.warnings.join() !== whole.health.warnings.join()) seen.noticed++;
      if (isRefusal) return void expect(outcome).toMatch(/\. [A-Z]/);
      seen.read++;
      expectBooksToBalance(outcome);
      // Damage may turn other records into ours, but must not make a reader go over the same ones again and again.
      expect(eventsIn(outcome)).toBeLessThanOrEqual(2 * eventsIn(whole));
    });
    await fc.assert(holds, FUZZ_SETTINGS);
    if (seconds > 0) console.log(`${name}, seed ${seed}: ${seen.read} were read, ${seen.noticed} refused or warned of`);
    expect(seen.read, 'some damaged copies are still read').toBeGreaterThan(0);
    expect(seen.noticed, 'some damage is noticed').toBeGreaterThan(0);
  });
}

/** A file that is cut anywhere is refused or warned of, unless all of its events are still there. */
export function testCuts(originals) {
  test.each(Object.keys(originals))('%s, cut short', FUZZ_TEST, async (name) => {
    const { original, outcomeWith } = takenApart(originals[name]);
    const whole = await outcomeWith(original);
    const holds = fc.asyncProperty(fc.noBias(fc.nat(original.length)), async (length) => {
      // Every record has an even length, and a stream that is cut between two of them looks whole.
      const outcome = await outcomeWith(original.subarray(0, length | 1));
      if (typeof outcome === 'string') return;
      expect(eventsIn(outcome)).toBeLessThanOrEqual(eventsIn(whole));
      if (eventsIn(outcome) < eventsIn(whole)) expect(outcome.health.warnings.join()).toMatch(/cut short|ends inside/);
    });
    await fc.assert(holds, { seed, numRuns: seconds > 0 ? 200 : 15, endOnFailure: true });
  });
}

/** The same for a binary reader by itself, which gets through many times as many copies, and in small batches. */
export function testReaderAlone(originals) {
  test.each(Object.keys(originals))('the reader alone, on damaged %s', FUZZ_TEST, async (name) => {
    const { original, filesWith } = takenApart(originals[name]);
    const { recording } = await sniff(filesWith(original));
    const batchesOf = async (bytes) => {
      const reader = new ReaderService();
      const [damaged] = filesWith(bytes);
      const swapped = (file) => (file.name === damaged.name ? { ...file, origin: damaged } : file);
      await reader.openBinary({ ...swapped(recording), companions: recording.companions.map(swapped) }, 16, {
        index: 0,
        count: 1,
      });
      let batches = 0;
      while (!(await reader.nextBinary(0, [])).done) batches++;
      return batches;
    };
    const whole = await batchesOf(original);
    let runs = 0;
    const holds = fc.asyncProperty(changesTo(original), async (changes) => {
      const batches = await batchesOf(changed(original, changes)).catch((error) =>
        error.name === 'InputError' ? 0 : Promise.reject(error),
      );
      expect(batches).toBeLessThan(whole + original.length / 16);
      runs++;
    });
    await fc.assert(holds, FUZZ_SETTINGS);
    if (seconds > 0) console.log(`${name}, the reader alone, seed ${seed}: ${runs} copies`);
  });
}
