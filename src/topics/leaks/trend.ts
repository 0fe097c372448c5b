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
  /** The work with which it keeps step. */
  readonly clock: Clock;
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

/** For work that allocates too little to be counted. */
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
  if (silence <= threshold('leakSilentGaps') * longestGap || after === 0) return false;
  if (after / silence < (threshold('leakWorkGoesOn') * during) / (core.to - core.from)) return false;
  const born = sum(births, core.from, core.to);
  const expected = (born * after) / Math.max(1, during);
  const late = sum(births, core.to);
  return late < threshold('leakFading') * expected && expected - late >= threshold('leakSilence') * born;
}

function evennessOf(births: readonly number[], work: ArrayLike<number>, core: Stretch): Stillness | 'steady' {
  const clock = sum(work, core.from, core.to) >= threshold('leakSurvivors') ? work : WALL_CLOCK;
  const [early, middle, late] = sumByParts(births, clock, core, 3);
  if (late >= threshold('leakFading') * early) {
    return middle >= (threshold('leakHollow') * (early + middle + late)) / 3 ? 'steady' : 'lumpy';
  }
  // A cache that has warmed up may leak as well: then its growth settles at a level instead of dying away.
  const [, , third, fourth] = sumByParts(births, clock, core, 4);
  if (fourth >= threshold('leakConfident') && fourth >= threshold('leakSettled') * third) return 'steady';
  return early - late > threshold('leakSignificance') * Math.sqrt(early + late) ? 'fading' : 'wavering';
}

/** `old` ends where survivors get too young to tell. `isRepeated` says that separate runs of some work made them. */
function trendFrom(start: number, old: readonly number[], work: Work, isRepeated: boolean, timing: Timing): Trend {
  const births = withoutBursts(old);
  if (sum(births, start) < threshold('leakSurvivors')) return { shape: 'few' };
  const core = coreOf(births, start, threshold('leakStrays'));
  const filled = filledSlices(births, core);
  const length = core.to - core.from;
  const isBrief = length < slicesIn(threshold('leakSpanSeconds'), threshold('leakSpanShare'), timing);
  if (!isRepeated && isBrief) return { shape: 'brief' };
  if (!isRepeated && countMoments(filled, timing) < threshold('leakMoments')) return { shape: 'lumpy' };

  const shapes = work.clocks.map(({ values }) => {
    if (stopsBeforeWork(births, values, core)) return 'stopped';
    return isBrief ? 'steady' : evennessOf(births, values, core);
  });
  if (!shapes.includes('steady')) return { shape: shapes[0] as Stillness };
  // Bursts are left out of the rate only where they stand out from steady growth.
  const counted = filled.length < length / 2 ? old : births;
  return {
    shape: 'steady',
    ...core,
    survivors: sum(counted, start),
    perSlice: sum(counted, core.from, core.to) / length,
    clock: work.clocks[shapes.indexOf('steady')],
    endsWithWork: old.length - core.to > threshold('leakSilence') * length + Math.max(0, ...gapsBetween(filled)),
  };
}

export function trendOf(survivorBirths: ArrayLike<number>, work: Work, isRepeated: boolean, timing: Timing): Trend {
  const survivors = sum(survivorBirths);
  const births = Array.from(survivorBirths, (count, slice) => (slice < timing.firstTrustedSlice ? 0 : count));
  if (sum(births) < threshold('leakSurvivors')) return { shape: sum(births) < survivors / 2 ? 'untrusted' : 'few' };

  // A queue or cache that is no longer used frees nothing either, so ages count only up to the owner's last call.
  const lastCall = Math.max(...filledSlices(births), ...filledSlices(work.freedBirths));
  const end = lastCall + 1 + timing.slicesAfter;
  const horizon = horizonOf(births, work.lifetimes, end);
  const isQuick = horizon <= 1;
  const oldEnd = isQuick ? SLICES : end - horizon;
  const old = births
    .map((count, slice) => (slice < oldEnd ? count : 0))
    .slice(0, Math.max(0, SLICES + timing.slicesAfter - horizon));
  const outlivesQueue = isQuick || horizon <= (end - filledSlices(births)[0]) / 2;
  // The work that made the young survivors is no more a sign that growth has stopped than they are.
  const shift = (values: ArrayLike<number>): number[] =>
    Array.from(values, (count, slice) => (slice >= oldEnd && slice <= lastCall ? 0 : count));
  const oldWork = { ...work, clocks: work.clocks.map((clock) => ({ ...clock, values: shift(clock.values) })) };

  let trend: Trend = { shape: 'few' };
  if (outlivesQueue && sum(old) >= threshold('leakSurvivors')) {
    const trends = startsOf(old).map((start) => trendFrom(start, old, oldWork, isRepeated, timing));
    trend = trends.find(({ shape }) => shape === 'steady') ?? trends[0];
  }
  const recentFrom = Math.ceil(SLICES * (1 - threshold('leakRecent'))) + timing.slicesAfter;
  const isRecent = sum(births, recentFrom) >= threshold('leakYoung') * survivors;
  const recentSeconds = (SLICES - filledSlices(births)[0]) * (timing.sliceSeconds ?? 0);
  if (trend.shape === 'steady' && (!isRecent || recentSeconds >= threshold('leakConfidentSeconds'))) {
    return { ...trend, clock: work.clocks[oldWork.clocks.indexOf(trend.clock as (typeof oldWork.clocks)[number])] };
  }
  if (sum(births) < survivors / 2) return { shape: 'untrusted' };
  if (
    !isQuick &&
    (!outlivesQueue || sum(old) < survivors / 2) &&
    sum(work.lifetimes, 1) >= threshold('leakSurvivors')
  ) {
    return { shape: 'turning over' };
  }
  return isRecent ? { shape: 'young' } : trend;
}
