// A verdict for every owner of survivors.
import { Kind } from '../../../assembly/schema/events';
import { Family } from '../../../assembly/schema/families';
import { Profile, PROFILE_BINS, Total } from '../../../assembly/schema/scans';
import { Counter } from '../../../assembly/schema/store';
import type { Records } from '../../engine/scans';
import type { Analysis } from '../../model/analysis';
import { PAGE_FREES } from '../../model/catalog';
import { UNKNOWN } from '../../model/code-names';
import { objectsByStack, pagesByStack } from '../../model/groupings';
import type { Filters } from '../../model/selection';
import { threshold } from '../../model/thresholds';
import { runningSum } from '../../model/timeline';
import { cached, descending, getOrCreate, ratio } from '../../shared/lists';
import { objectOwners, type Owner, type Owners, pageOwners, reclaimableFrames } from './owners';
import { type Circumstances, type Confidence, type Evidence, judge, type Judgement, type Verdict } from './verdict';

export interface LeakRow {
  readonly kind: 'slab' | 'page';
  readonly function: string;
  readonly module: string | null;
  readonly site: string | null;
  readonly verdict: Verdict;
  readonly pattern: string | null;
  readonly confidence: Confidence;
  readonly reason: string;
  readonly allocs: number;
  readonly frees: number;
  readonly liveObjects: number;
  readonly liveBytes: number;
  /** Bytes per second, or per tick or event; suspects only. */
  readonly growth: number | null;
  readonly meanAge: number;
  readonly oldestAge: number;
  /** For a suspect with stacks: the stack that most of its surviving bytes came through, innermost first. */
  readonly stack: readonly string[] | null;
}

export interface LeakEntry {
  readonly row: LeakRow;
  readonly filters: Filters;
  /** Live bytes at the end of each slice of the range. */
  curve(): number[];
}

const VERDICT_ORDER: readonly Verdict[] = [
  'leak suspect',
  'held',
  'freed without events',
  'in flight',
  'too little evidence',
];
/** Stands in for losses that the trace admits to without a count. */
const UNCOUNTED_LOSS_SHARE = 0.1;

function blindness(a: Analysis, table: Family, owner: Owner): string | undefined {
  const { incomplete } = a.catalog.trace.recording;
  if (incomplete !== undefined) return `Frees are missing: ${incomplete}.`;
  const isKmalloc = owner.kind === Kind.Kmalloc || owner.kind === Kind.KmallocNode;
  let needed = isKmalloc ? [Kind.Kfree] : owner.kind === undefined ? [] : [Kind.CacheFree];
  if (table === Family.Page) needed = PAGE_FREES;
  else if (owner.kind === undefined) {
    // Behind a wrapper either family may be at work, so each that allocates needs its frees.
    const lacks = (allocs: Kind[], free: Kind): boolean => a.catalog.recorded(...allocs) && !a.catalog.recorded(free);
    needed = lacks([Kind.Kmalloc, Kind.KmallocNode], Kind.Kfree)
      ? [Kind.Kfree]
      : lacks([Kind.CacheAlloc, Kind.CacheAllocNode], Kind.CacheFree)
        ? [Kind.CacheFree]
        : [Kind.Kfree, Kind.CacheFree];
  }
  if (!a.catalog.recorded(...needed)) return 'The events that would free it were not recorded.';
  return table === Family.Page && owner.function === UNKNOWN
    ? 'These pages have no stack with names, so their owners cannot be told apart.'
    : undefined;
}

function circumstancesOf(a: Analysis, allocsPerSlice: readonly number[]): Omit<Circumstances, 'blind'> {
  const { store } = a.catalog.trace;
  const { from, to } = a.range;
  const trustedFrom = Math.max(from, store.count(Counter.TrustedFrom));
  const made = runningSum(allocsPerSlice);
  const gaps = store.notes().filter((note) => note.kind === Kind.Lost && note.time >= from && note.since < to);
  const lost = gaps.reduce((sum, gap) => sum + gap.value, 0);
  const uncounted = gaps.some((gap) => gap.value === 0) ? UNCOUNTED_LOSS_SHARE : 0;
  const events = store.count(Counter.Events) * ratio(to - from, store.range.to - store.range.from);
  return {
    seconds: a.unit === 'seconds' ? a.catalog.durationOf(to - trustedFrom) : undefined,
    firstTrustedSlice: Math.ceil(((trustedFrom - from) / (to - from)) * PROFILE_BINS),
    workloadEndSlice: made.findIndex((count) => count >= threshold('workloadShare') * made[PROFILE_BINS - 1]),
    lostShare: Math.max(uncounted, ratio(lost, lost + events)),
  };
}

/** Pages that are accounted for elsewhere, or that the kernel takes back by itself. */
function judgeByUse({ backs, isMovable }: Owner): Judgement | undefined {
  if (backs !== null) {
    const reason = `These pages back ${backs === 'slab' ? 'slabs' : 'large kmallocs'}; the objects in them are judged at their own call sites.`;
    return { verdict: 'held', pattern: 'slab pages', confidence: 'high', reason };
  }
  const reason =
    'Movable pages belong to files and processes, and are reclaimed or migrated without their owner’s doing.';
  return isMovable ? { verdict: 'held', pattern: 'movable pages', confidence: 'medium', reason } : undefined;
}

/** For each caller's name, its stack with the most live memory. */
function heaviestStacks(a: Analysis, totals: Records<Total>): Map<string, { stack: number; size: number }> {
  const { functions, owners } = a.catalog.code;
  const heaviest = new Map<string, { stack: number; size: number }>();
  owners.callers.forEach((caller, stack) => {
    const size = totals.get(stack, Total.LiveSize);
    if (caller < 0 || size === 0) return;
    const best = getOrCreate(heaviest, functions[caller].function, () => ({ stack, size }));
    if (size > best.size) Object.assign(best, { stack, size });
  });
  return heaviest;
}

const heaviestObjectStacks = cached((a: Analysis) => heaviestStacks(a, objectsByStack(a)));
const heaviestPageStacks = cached((a: Analysis) => heaviestStacks(a, pagesByStack(a)));

function stackOf(a: Analysis, table: Family, owner: Owner): string[] | null {
  if (!a.catalog.hasStacks) return null;
  const heaviest = (table === Family.Page ? heaviestPageStacks : heaviestObjectStacks)(a).get(owner.function);
  return heaviest === undefined ? null : a.catalog.code.stackLabels(heaviest.stack, false);
}

function filtersOf(owner: Owner): Filters {
  if (owner.backs !== null) return {};
  if (owner.isMovable) return { type: 'Movable' };
  return owner.site === null ? { function: owner.function } : { site: owner.site };
}

function entriesOf(a: Analysis, table: Family, grouping: Owners): LeakEntry[] {
  const { totals, profiles } = a.scans.profiles(table, grouping);
  const offsetOf = (group: number, profile: Profile): number => (group * Profile.Count + profile) * PROFILE_BINS * 4;
  const counts = (group: number, profile: Profile): Int32Array =>
    new Int32Array(profiles, offsetOf(group, profile), PROFILE_BINS);
  const allocsPerSlice = new Array<number>(PROFILE_BINS).fill(0);
  for (let group = 0; group < grouping.count; group++)
    counts(group, Profile.Births).forEach((count, slice) => (allocsPerSlice[slice] += count));
  const circumstances = circumstancesOf(a, allocsPerSlice);
  const bytesEach = table === Family.Page ? a.pageSize : 1;

  return grouping.owners.flatMap((owner, group): LeakEntry[] => {
    const get = (field: Total): number => totals.get(group, field);
    const [survivors, liveBytes] = [get(Total.LiveCount), get(Total.LiveSize) * bytesEach];
    if (survivors === 0) return [];
    const evidence: Evidence = {
      noun: table === Family.Page ? 'block' : 'object',
      allocs: get(Total.Allocs),
      freed: get(Total.Freed),
      reused: get(Total.Reused),
      survivors,
      reclaimableShare: table === Family.Slab ? (reclaimableFrames(a.catalog)[group] * a.pageSize) / liveBytes : 0,
      births: counts(group, Profile.Births),
      survivorBirths: counts(group, Profile.SurvivorBirths),
      lifetimes: counts(group, Profile.Lifetimes),
    };
    const { verdict, pattern, confidence, reason, growth } =
      judgeByUse(owner) ?? judge(evidence, { ...circumstances, blind: blindness(a, table, owner) });
    const row: LeakRow = {
      kind: table === Family.Page ? 'page' : 'slab',
      function: owner.function,
      module: owner.module,
      site: owner.site,
      verdict,
      pattern: pattern ?? null,
      confidence,
      reason,
      allocs: evidence.allocs,
      frees: evidence.freed,
      liveObjects: survivors,
      liveBytes,
      growth: growth === undefined ? null : (growth * PROFILE_BINS * (liveBytes / survivors)) / a.duration,
      meanAge: a.catalog.durationOf(get(Total.AgeSum) / survivors),
      oldestAge: a.catalog.durationOf(get(Total.OldestAge)),
      stack: verdict === 'leak suspect' ? stackOf(a, table, owner) : null,
    };
    const curve = (): number[] =>
      runningSum(new Float32Array(profiles, offsetOf(group, Profile.SizeChange), PROFILE_BINS)).map(
        (size) => size * bytesEach,
      );
    return [{ row, filters: filtersOf(owner), curve }];
  });
}

/** Suspects first, and within each verdict the largest. */
export const leakEntries = cached((a: Analysis): LeakEntry[] => {
  const objects = entriesOf(a, Family.Slab, objectOwners(a.catalog));
  const pages = a.catalog.hasStacks ? entriesOf(a, Family.Page, pageOwners(a.catalog)) : [];
  return descending(
    descending([...objects, ...pages], ({ row }) => row.liveBytes),
    ({ row }) => -VERDICT_ORDER.indexOf(row.verdict),
  );
});

export function suspects(a: Analysis): LeakEntry[] {
  return leakEntries(a).filter(({ row }) => row.verdict === 'leak suspect');
}
