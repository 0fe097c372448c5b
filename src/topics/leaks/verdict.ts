// Tells a leak from what looks like one, from the times at which a site's survivors were born. No name is consulted.
import { threshold } from '../../model/thresholds';
import { formatCount, formatPercent, plural } from '../../shared/units';

export type Verdict = 'leak suspect' | 'held' | 'freed without events' | 'in flight' | 'too little evidence';
export type Confidence = 'high' | 'medium' | 'low';

/** One site's history. The series have one value per equal slice of the selected range. */
export interface Evidence {
  readonly noun: 'object' | 'block';
  readonly allocs: number;
  readonly freed: number;
  readonly reused: number;
  readonly survivors: number;
  /** Reclaimable pages that were taken for its objects, as a share of its live bytes. */
  readonly reclaimableShare: number;
  readonly births: ArrayLike<number>;
  readonly survivorBirths: ArrayLike<number>;
  /** Freed objects by how many slices they lived. */
  readonly lifetimes: ArrayLike<number>;
}

/** What the trace as a whole can and cannot show. */
export interface Circumstances {
  /** Why nothing can be called a leak, if that is so. */
  readonly blind: string | undefined;
  /** Undefined when the clock has no unit. */
  readonly seconds: number | undefined;
  /** The first slice in which every CPU was recording. */
  readonly firstTrustedSlice: number;
  /** The slice after which next to nothing is allocated. */
  readonly workloadEndSlice: number;
  /** Events lost in gaps, as a share of all events. */
  readonly lostShare: number;
}

export interface Judgement {
  readonly verdict: Verdict;
  /** For held memory: which way it is held. */
  readonly pattern?: 'pool' | 'warmed cache' | 'bounded queue' | 'reclaimable cache' | 'slab pages' | 'movable pages';
  readonly confidence: Confidence;
  readonly reason: string;
  /** For a suspect: survivors per slice while it leaks. */
  readonly growth?: number;
}

function sum(values: ArrayLike<number>, from: number, to: number): number {
  let total = 0;
  for (let slice = Math.floor(from); slice < to; slice++)
    total += values[slice] * (Math.min(slice + 1, to) - Math.max(slice, from));
  return total;
}

function tooLittle(reason: string): Judgement {
  return { verdict: 'too little evidence', confidence: 'low', reason };
}

function freesSilently({ reused, freed, survivors }: Evidence): boolean {
  if (reused < threshold('reusedObjects') || reused < threshold('reusedShare') * (reused + survivors)) return false;
  // A few missed frees among very many seen ones say nothing about a far larger number of survivors.
  return reused >= 0.01 * (reused + freed) || reused >= survivors / 2;
}

/** The slice after the site's last allocation. A queue or cache that is no longer used frees nothing either. */
function activeEndOf({ births, freed }: Evidence): number {
  return freed === 0 ? births.length : Array.from(births).findLastIndex((count) => count > 0) + 1;
}

/** The number of slices within which the site frees what it is going to free. */
function horizonOf({ lifetimes, survivorBirths, freed }: Evidence, activeEnd: number): number {
  const slices = lifetimes.length;
  for (let age = 0; age < slices; age++) {
    const freedLater = age === 0 ? freed : sum(lifetimes, age, slices);
    if (freedLater <= threshold('leakLateFrees') * sum(survivorBirths, 0, activeEnd - age)) return age;
  }
  return slices;
}

/** Bursts are cut down to the size of an ordinary slice, so that a pool neither makes nor hides a trend. */
function withoutBursts(births: readonly number[]): number[] {
  const filled = births.filter((count) => count > 0).sort((a, b) => a - b);
  const most = 3 * filled[(filled.length - 1) >> 1] + 2;
  return births.map((count) => Math.min(count, most));
}

type Trend = 'steady' | 'brief' | 'stopped' | 'fading' | 'sparse';

/** How survivors were born in slices [from, to). */
function trendOf(births: readonly number[], allocs: ArrayLike<number>, from: number, to: number): Trend {
  const slices = allocs.length;
  const moments = births.flatMap((count, slice) => (count > 0 && slice >= from && slice < to ? [slice] : []));
  const last = moments.at(-1) ?? from;
  if (last + 1 - from < threshold('leakSpan') * slices) return 'brief';
  if (moments.length < threshold('leakMoments') || sum(births, from, to) < threshold('leakSurvivors')) return 'sparse';
  const longestGap = Math.max(...moments.map((slice, index) => slice - (moments[index - 1] ?? slice)));
  if (longestGap > (to - from) / 2.5) return 'sparse';
  if (to - 1 - last > Math.max(1.5 * longestGap, threshold('leakSilence') * slices)) return 'stopped';

  const middle = (from + to) / 2;
  const [early, late] = [sum(births, from, middle), sum(births, middle, to)];
  if (late >= threshold('leakFading') * early) return 'steady';
  // A site that keeps a constant small share of its objects leaks, however its traffic varies.
  const [earlyShare, lateShare] = [early / sum(allocs, from, middle), late / sum(allocs, middle, to)];
  if (earlyShare < 0.5 && lateShare >= 0.8 * earlyShare && late >= threshold('leakSurvivors')) return 'steady';
  // A cache that has warmed up may leak as well: then the growth settles at a level instead of dying away.
  const lastQuarter = sum(births, (middle + to) / 2, to);
  return late >= 2 * threshold('leakConfident') && lastQuarter >= 0.9 * (late - lastQuarter) ? 'steady' : 'fading';
}

/** Where growth may have begun: at the first survivor, or after a long pause. */
function startsOf(births: readonly number[], slices: number): number[] {
  const moments = births.flatMap((count, slice) => (count > 0 ? [slice] : []));
  return moments.filter((slice, index) => index === 0 || slice - moments[index - 1] > slices / 8);
}

function suspect(
  evidence: Evidence,
  circumstances: Circumstances,
  born: number,
  growth: number,
  stopsWithWorkload: boolean,
): Judgement {
  const { noun, allocs, freed, reused, survivors } = evidence;
  const { seconds, lostShare } = circumstances;
  const doubts = [
    born < threshold('leakConfident') && 'there are few of them',
    seconds === undefined && 'the trace’s length in seconds is unknown',
    seconds !== undefined &&
      seconds < threshold('leakConfidentSeconds') &&
      freed === 0 &&
      'a deferred free such as kfree_rcu could outlast so short a trace',
    seconds !== undefined && seconds < threshold('leakConfidentSeconds') && freed > 0 && 'the trace is short',
    lostShare > 0 && 'events were lost',
    reused > 0 && `${plural(reused, 'address', 'addresses')} came back without a free`,
    stopsWithWorkload && 'growth ends when its workload does, as a filling cache’s would',
  ].filter((doubt) => doubt !== false);
  const kept =
    freed === 0
      ? `Its ${noun}s are born steadily up to the end, and it frees none`
      : `${formatPercent(survivors / allocs)} of its ${noun}s stay, born steadily up to the end and older than those it frees`;
  return {
    verdict: 'leak suspect',
    confidence: doubts.length === 0 ? 'high' : doubts.length === 1 ? 'medium' : 'low',
    reason: doubts.length === 0 ? `${kept}.` : `${kept}. But ${doubts.join('; ')}.`,
    growth,
  };
}

/** `old` has the births of the survivors that are too old to be freed yet, all of them before slice `oldEnd`. */
function findGrowth(
  evidence: Evidence,
  circumstances: Circumstances,
  old: readonly number[],
  oldEnd: number,
): Judgement | Trend {
  const slices = evidence.births.length;
  const births = withoutBursts(old);
  const starts = startsOf(births, slices);
  // Growth may end with the workload; and with the site's own calls if, unlike a cache, it frees most of what it takes.
  const workloadEnd = circumstances.workloadEndSlice + 1;
  const mayEndEarly = workloadEnd < old.length || sum(old, 0, oldEnd) < evidence.freed / 2;
  for (const to of new Set([old.length, ...(mayEndEarly ? [Math.min(workloadEnd, oldEnd)] : [])])) {
    for (const from of starts) {
      const stopsEarly = to < old.length;
      if ((stopsEarly && to - from < slices / 3) || trendOf(births, evidence.births, from, to) !== 'steady') continue;
      const born = sum(births, from, to);
      // Bursts are left out of the rate only where they stand out from steady growth.
      const isLumpy = births.slice(from, to).filter((count) => count > 0).length < (to - from) / 2;
      return suspect(evidence, circumstances, born, (isLumpy ? sum(old, from, to) : born) / (to - from), stopsEarly);
    }
  }
  return trendOf(births, evidence.births, starts[0], old.length);
}

function explainTrend(trend: Trend, { noun, survivors }: Evidence, old: readonly number[]): Judgement {
  const held = (pattern: Judgement['pattern'], reason: string): Judgement => ({
    verdict: 'held',
    pattern,
    confidence: 'medium',
    reason,
  });
  const mostAtOnce = Math.max(...old.map((_, slice) => sum(old, slice, Math.min(slice + 4, old.length))));
  if (trend === 'brief' || mostAtOnce >= 0.9 * sum(old, 0, old.length)) {
    return held('pool', `Its ${plural(survivors, noun)} come from one short stretch, and it did not grow after that.`);
  }
  if (trend === 'sparse')
    return tooLittle('Its survivors come from a few separate moments, which makes no trend. Record for longer.');
  const how = trend === 'stopped' ? 'stopped well before the end' : 'slows down towards the end';
  return held(
    'warmed cache',
    `Its growth ${how}. If the workload did too, select the busy stretch to judge that alone.`,
  );
}

/** For a site that does grow steadily: a reason not to call that a leak. */
function otherExplanation(
  { allocs, freed, survivors, reclaimableShare }: Evidence,
  { seconds = Infinity, lostShare }: Circumstances,
): Judgement | undefined {
  if (reclaimableShare >= threshold('reclaimableShare')) {
    const reason =
      'It grows steadily, but in reclaimable slabs, as dentries and inodes do. If it does not shrink after “echo 2 > /proc/sys/vm/drop_caches”, references leak.';
    return { verdict: 'held', pattern: 'reclaimable cache', confidence: 'medium', reason };
  }
  // Deferred frees show only by the reuse of addresses, which a short trace with large gaps easily misses.
  const hidesReuse = seconds < threshold('leakConfidentSeconds') && lostShare > threshold('leakLostShare');
  if (freed > 0 ? survivors <= 2 * lostShare * allocs : hidesReuse)
    return tooLittle('It grows, but the lost events could hold the ends of all its survivors.');
  return seconds < threshold('leakSeconds')
    ? tooLittle('It grows, but so does any cache over so short a time. Record for longer.')
    : undefined;
}

export function judge(evidence: Evidence, circumstances: Circumstances): Judgement {
  const { noun, freed, reused, survivors, survivorBirths } = evidence;
  const slices = survivorBirths.length;
  if (circumstances.blind !== undefined) return tooLittle(circumstances.blind);
  if (freesSilently(evidence)) {
    const reason = `${formatCount(reused)} of its addresses were handed out again with no free in between, as after kfree_rcu or a bulk free.`;
    if (circumstances.lostShare > 0)
      return {
        verdict: 'freed without events',
        confidence: 'low',
        reason: `${reason} The frees may also be among the lost events.`,
      };
    return {
      verdict: 'freed without events',
      confidence: reused >= threshold('leakConfident') ? 'high' : 'medium',
      reason,
    };
  }

  const activeEnd = activeEndOf(evidence);
  const horizon = horizonOf(evidence, activeEnd);
  const oldEnd = Math.max(0, activeEnd - horizon);
  const trusted = Array.from(survivorBirths, (count, slice) => (slice < circumstances.firstTrustedSlice ? 0 : count));
  const old = trusted.slice(0, slices - horizon).fill(0, oldEnd);
  const oldCount = sum(old, 0, old.length);
  const canShowTrend = oldCount >= threshold('leakSurvivors') && horizon <= slices / 2;
  const growth = canShowTrend ? findGrowth(evidence, circumstances, old, oldEnd) : undefined;
  if (typeof growth === 'object') return otherExplanation(evidence, circumstances) ?? growth;

  if (sum(trusted, 0, slices) < survivors / 2) {
    return tooLittle(
      'Its survivors date from before every CPU’s buffer had started, so their frees may have been overwritten.',
    );
  }
  if (horizon > 1 && oldCount < survivors / 2 && freed >= threshold('leakSurvivors')) {
    const reason = `It has freed ${plural(freed, noun)}, some at ages like those of its survivors: it turns over rather than grows.`;
    return { verdict: 'held', pattern: 'bounded queue', confidence: freed > survivors ? 'high' : 'medium', reason };
  }
  if (sum(trusted, Math.floor(slices * (1 - threshold('leakSpan'))), slices) >= 0.9 * survivors) {
    return {
      verdict: 'in flight',
      confidence: 'medium',
      reason: 'Its survivors were allocated shortly before the end, too late to tell what becomes of them.',
    };
  }
  if (growth !== undefined) return explainTrend(growth, evidence, old);
  if (horizon > slices / 2 && freed > 0)
    return tooLittle(
      'It frees objects as old as its survivors, but the trace shows too few of them. Record for longer.',
    );
  return tooLittle(`${plural(survivors, 'survivor')} cannot show a trend.`);
}
