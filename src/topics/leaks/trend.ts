// How an owner's survivors were born, measured against the work that makes them. No name is consulted here.
import { SLICES } from '../../../assembly/schema/scans';
import { threshold } from '../../model/thresholds';
import { coreOf, filledSlices, median, type Stretch, sum, sumByParts } from './series';
import type { Clock, Work } from './work';

export interface Timing {
  /** Undefined when the trace's clock has no unit. */
  readonly sliceSeconds: number | undefined;
  /** The first slice in which every CPU was recording. */
  readonly firstTrustedSlice: number;
  /** How far the trace goes on after the range. */
  readonly slicesAfter: number;
}

export interface Growth extends Stretch {
  readonly shape: 'steady';
  readonly survivors: number;
  readonly perSlice: number;
  /** The work with which it keeps step, as an index into its clocks. */
  readonly clock: number;
  /** Whether it ended with that work, and the trace went on. */
  readonly endsWithWork: boolean;
}

/**
 * untrusted: from before every CPU was recording. turning over: no older than objects that were freed.
 * young: from the end of the trace. few: too few old ones. brief: from one short stretch. lumpy: from a few moments.
 * stopped, fading: while the work went on. wavering: fading by no more than chance could explain.
 */
export type Stillness =
  'untrusted' | 'turning over' | 'young' | 'few' | 'brief' | 'lumpy' | 'stopped' | 'fading' | 'wavering';

export type Trend = Growth | { readonly shape: Stillness };

/** The survivors that are too old to be still waiting for their free, and the work that made them. */
interface OldPart {
  readonly births: readonly number[];
  readonly clocks: readonly Clock[];
  /** Whether the owner keeps what it frees for more than a slice, as a queue does. */
  readonly hasQueue: boolean;
}

const WALL_CLOCK = new Uint8Array(SLICES).fill(1);

/** The slices that `seconds` take, or the share of the range where that is less. */
function slicesIn(seconds: number, share: number, { sliceSeconds }: Timing): number {
  return Math.min(share * SLICES, sliceSeconds === undefined ? Infinity : seconds / sliceSeconds);
}

/** The age, in slices, by which the owner frees what it is going to free. Ages are counted up to `end`. */
function horizonOf(births: ArrayLike<number>, lifetimes: ArrayLike<number>, end: number): number {
  let freedLater = sum(lifetimes);
  let older = sum(births, 0, end);
  for (let age = 0; age < SLICES; age++) {
    if (freedLater <= threshold('leakLongLives') + threshold('leakLateFrees') * older) return age;
    freedLater -= lifetimes[age];
    older -= births[end - age - 1] ?? 0;
  }
  return SLICES;
}

/** Bursts are cut down to the size of an ordinary slice, so that a pool neither makes nor hides a trend. */
function withoutBursts(births: readonly number[]): number[] {
  const most = threshold('leakBurst') * (median(births.filter((count) => count > 0)) + 1);
  return births.map((count) => Math.min(count, most));
}

function gapsBetween(slices: readonly number[]): number[] {
  return slices.slice(1).map((slice, index) => slice - slices[index]);
}

/** Where growth may have begun: at the first survivor, or after a long pause. */
function startsOf(births: readonly number[]): number[] {
  const filled = filledSlices(births);
  const longPause = threshold('leakPause') * (filled[filled.length - 1] - filled[0]);
  return filled.filter((slice, index) => index === 0 || slice - filled[index - 1] > Math.max(1, longPause));
}

function countMoments(filled: readonly number[], timing: Timing): number {
  const length = slicesIn(threshold('leakMomentSeconds'), threshold('leakMomentShare'), timing);
  let moments = 0;
  let latest = -Infinity;
  for (const slice of filled) {
    if (slice - latest < length) continue;
    moments++;
    latest = slice;
  }
  return moments;
}

/** Whether the work went on after `core`, for long enough and at a rate that should have made more survivors. */
function stopsBeforeWork(births: readonly number[], work: ArrayLike<number>, core: Stretch): boolean {
  const silence = births.length - core.to;
  const longestGap = Math.max(1, ...gapsBetween(filledSlices(births, core)));
  const during = sum(work, core.from, core.to);
  const after = sum(work, core.to, births.length);
  if (silence <= threshold('leakSilentGaps') * longestGap) return false;
  // A program's start and exit are no work that goes on.
  const isSpread = (stretch: Stretch): boolean => filledSlices(work, stretch).length >= threshold('leakWorkSlices');
  if (!isSpread(core) || !isSpread({ from: core.to, to: births.length })) return false;
  if (after / silence < (threshold('leakWorkGoesOn') * during) / (core.to - core.from)) return false;
  const born = sum(births, core.from, core.to);
  const expected = (born * after) / Math.max(1, during);
  const late = sum(births, core.to);
  return late < threshold('leakFading') * expected && expected - late >= threshold('leakSilence') * born;
}

function evennessOf(births: readonly number[], clock: ArrayLike<number>, core: Stretch): Stillness | 'steady' {
  const [early, middle, late] = sumByParts(births, clock, core, 3);
  if (late >= threshold('leakFading') * early) {
    return middle >= (threshold('leakHollow') * (early + middle + late)) / 3 ? 'steady' : 'lumpy';
  }
  // A cache that has warmed up may leak as well: then its growth settles at a level instead of dying away.
  const [, , third, fourth] = sumByParts(births, clock, core, 4);
  if (fourth >= threshold('leakConfident') && fourth >= threshold('leakSettled') * third) return 'steady';
  return early - late > threshold('leakSignificance') * Math.sqrt(early + late) ? 'fading' : 'wavering';
}

/** `isRepeated` says that separate runs of some work made the survivors. It can be dear, so it is asked last. */
function trendFrom(start: number, { births: old, clocks }: OldPart, isRepeated: () => boolean, timing: Timing): Trend {
  const births = withoutBursts(old);
  if (sum(births, start) < threshold('leakSurvivors')) return { shape: 'few' };
  const core = coreOf(births, start, threshold('leakStrays'));
  const filled = filledSlices(births, core);
  const length = core.to - core.from;
  const isBrief = length < slicesIn(threshold('leakSpanSeconds'), threshold('leakSpanShare'), timing);
  if (isBrief && !isRepeated()) return { shape: 'brief' };
  if (countMoments(filled, timing) < threshold('leakMoments') && !isRepeated()) return { shape: 'lumpy' };

  // Growth that is even in time needs no work to excuse its pauses. Some work allocates nothing but the survivors.
  const byTime = evennessOf(births, WALL_CLOCK, core);
  const shapes = clocks.map(({ values }) => {
    if (stopsBeforeWork(births, values, core)) return 'stopped';
    if (isBrief || byTime === 'steady') return 'steady';
    return sum(values, core.from, core.to) >= threshold('leakSurvivors') ? evennessOf(births, values, core) : byTime;
  });
  if (!shapes.includes('steady')) return { shape: shapes[0] as Stillness };
  // Bursts are left out of the rate only where they stand out from steady growth.
  const counted = filled.length < length / 2 ? old : births;
  return {
    shape: 'steady',
    ...core,
    survivors: sum(counted, start),
    perSlice: sum(counted, core.from, core.to) / length,
    clock: shapes.indexOf('steady'),
    endsWithWork: old.length - core.to > threshold('leakSilence') * length + Math.max(0, ...gapsBetween(filled)),
  };
}

function oldPartOf(births: readonly number[], work: Work, timing: Timing): OldPart {
  // A queue or cache that is no longer used frees nothing either, so ages count only up to the owner's last call.
  const lastCall = Math.max(...filledSlices(births), ...filledSlices(work.freedBirths));
  const end = lastCall + 1 + timing.slicesAfter;
  const horizon = horizonOf(births, work.lifetimes, end);
  if (horizon <= 1) return { births, clocks: work.clocks, hasQueue: false };

  // A queue that is deeper than half the owner's time leaves too little to judge by.
  const isTooDeep = horizon > (end - filledSlices(births)[0]) / 2;
  const oldEnd = isTooDeep ? 0 : end - horizon;
  const withoutYoung = (values: ArrayLike<number>): number[] =>
    Array.from(values, (count, slice) => (slice >= oldEnd && slice <= lastCall ? 0 : count));
  return {
    births: withoutYoung(births).slice(0, SLICES + timing.slicesAfter - horizon),
    clocks: work.clocks.map((clock) => ({ ...clock, values: withoutYoung(clock.values) })),
    hasQueue: true,
  };
}

/** Whether nearly all survivors come from the last stretch of the trace. */
function isRecent(births: readonly number[], timing: Timing): boolean {
  const recentFrom = Math.ceil(SLICES * (1 - threshold('leakRecent'))) + timing.slicesAfter;
  return sum(births, recentFrom) >= threshold('leakYoung') * sum(births);
}

/** Recent growth counts once it has lasted, or when the same rounds of work have been seen to free their others. */
function hasHadItsTime(growth: Growth, work: Work, isRepeated: () => boolean, { sliceSeconds = 0 }: Timing): boolean {
  if ((SLICES - growth.from) * sliceSeconds >= threshold('leakRecentSeconds')) return true;
  return sum(work.freedBirths, growth.from) >= threshold('leakSurvivors') && isRepeated();
}

export function trendOf(
  survivorBirths: ArrayLike<number>,
  work: Work,
  isRepeated: () => boolean,
  timing: Timing,
): Trend {
  const survivors = sum(survivorBirths);
  const births = Array.from(survivorBirths, (count, slice) => (slice < timing.firstTrustedSlice ? 0 : count));
  const isUntrusted = sum(births) < survivors / 2;
  if (sum(births) < threshold('leakSurvivors')) return { shape: isUntrusted ? 'untrusted' : 'few' };

  const old = oldPartOf(births, work, timing);
  const trends = startsOf(old.births).map((start) => trendFrom(start, old, isRepeated, timing));
  const growth = trends.find((trend) => trend.shape === 'steady');
  const isYoung = isRecent(births, timing);
  if (growth !== undefined && (!isYoung || hasHadItsTime(growth, work, isRepeated, timing))) return growth;

  if (isUntrusted) return { shape: 'untrusted' };
  const turnsOver =
    old.hasQueue && sum(old.births) < survivors / 2 && sum(work.lifetimes, 1) >= threshold('leakSurvivors');
  if (turnsOver) return { shape: 'turning over' };
  return isYoung ? { shape: 'young' } : (trends.at(0) ?? { shape: 'few' });
}
