// Figures over time, in equal bins across the selected range.
import { Family } from '../../assembly/schema/families';
import { Flow, Tally } from '../../assembly/schema/scans';
import { cached } from '../shared/lists';
import type { Analysis } from './analysis';
import { everything } from './groupings';

const MOST_BINS = 300;

/** Never finer than a microsecond, a tick or an event. */
export function binCount(a: Analysis, most = MOST_BINS): number {
  const finest = a.unit === 'seconds' ? 1000 : 1;
  return Math.max(1, Math.min(most, Math.floor((a.range.to - a.range.from) / finest)));
}

/** The store time at which each bin ends. */
export function binEnds(a: Analysis, bins = binCount(a)): number[] {
  const { from, to } = a.range;
  return Array.from({ length: bins }, (_, bin) => from + ((to - from) * (bin + 1)) / bins);
}

export function runningSum(changes: Iterable<number>): number[] {
  let sum = 0;
  return Array.from(changes, (change) => (sum += change));
}

const objectFlow = cached((a: Analysis) => a.scans.timeline(Family.Slab, everything(a.catalog), binCount(a)));
const pageFlow = cached((a: Analysis) => a.scans.timeline(Family.Page, everything(a.catalog), binCount(a)));
const markFlow = cached((a: Analysis) => a.scans.tallies(everything(a.catalog), binCount(a)));

function sumOfSeries(first: readonly number[], second: readonly number[], sign = 1): number[] {
  return first.map((value, bin) => Math.max(0, value + sign * second[bin]));
}

/** Live sizes are those at each bin's end, and include what was allocated before the range. The rest are counts. */
export const SERIES = {
  liveSlabBytes: (a) => runningSum(objectFlow(a).column(Flow.SizeChange)),
  livePages: (a) => runningSum(pageFlow(a).column(Flow.SizeChange)),
  slabAllocs: (a) => objectFlow(a).column(Flow.Allocs),
  slabFrees: (a) => sumOfSeries(objectFlow(a).column(Flow.Frees), markFlow(a).column(Tally.SlabFrees)),
  pageAllocs: (a) => pageFlow(a).column(Flow.Allocs),
  pageFrees,
  batchedFrees: (a) => markFlow(a).column(Tally.BatchedFrees),
  directFrees: (a) => sumOfSeries(pageFrees(a), markFlow(a).column(Tally.BatchedFrees), -1),
  refills: (a) => markFlow(a).column(Tally.RefillBursts),
  drains: (a) => markFlow(a).column(Tally.DrainBursts),
  fallbacks: (a) => markFlow(a).column(Tally.Fallbacks),
} satisfies Record<string, (a: Analysis) => number[]>;

function pageFrees(a: Analysis): number[] {
  return sumOfSeries(pageFlow(a).column(Flow.Frees), markFlow(a).column(Tally.PageFrees));
}
