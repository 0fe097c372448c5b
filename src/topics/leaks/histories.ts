// What the scans say about each owner that holds memory.
import { NO_GROUP, Outcome, SLICES, SurvivorAt } from '../../../assembly/schema/scans';
import type { Grouping } from '../../engine/scans';
import type { Analysis } from '../../model/analysis';
import type { Catalog } from '../../model/catalog';
import { bytesPerUnit, type MemoryFamily } from '../../model/families';
import { endedTasks } from '../../model/kernel/exits';
import { type Owner, ownersOf, regrouped } from '../../model/owners';
import { threshold } from '../../model/thresholds';
import { descending, getOrCreate, sumOf } from '../../shared/lists';

/** One allocation that was never freed. Task, shape and stack are ids. */
export interface Survivor {
  readonly time: number;
  readonly slice: number;
  readonly task: number;
  readonly shape: number;
  readonly stack: number;
  /** How many survivors of its slice it stands for. */
  readonly weight: number;
}

/** The figures of Outcome, with sizes in bytes. */
export interface Tally {
  readonly owner: Owner;
  readonly allocs: number;
  readonly freed: number;
  readonly live: number;
  readonly liveBytes: number;
  readonly ageSum: number;
  readonly oldestAge: number;
  readonly everFreed: number;
  readonly reused: number;
  readonly kept: number;
  readonly keptBytes: number;
}

export interface History extends Tally {
  /** Survivors by the slice in which they were born. */
  readonly births: Uint32Array;
  /** In the order of their births. */
  readonly sample: readonly Survivor[];
}

/** The histories of one family, and a grouping in which each has its place in the list. */
export interface Histories {
  readonly family: MemoryFamily;
  readonly grouping: Grouping;
  readonly histories: readonly History[];
}

/** Enough of each slice to tell who is born with whom. */
const SAMPLED_PER_SLICE = 8;

/** Every owner of the family, whether or not it has rows. */
export function talliesOf(analysis: Analysis, family: MemoryFamily): Tally[] {
  const owners = ownersOf(analysis.catalog, family);
  const outcomes = analysis.scans.outcomes(family, owners);
  const bytes = bytesPerUnit(family, analysis.pageSize);
  return owners.owners.map((owner) => {
    const get = (outcome: Outcome): number => outcomes.get(owner.group, outcome);
    return {
      owner,
      allocs: get(Outcome.Allocs),
      freed: get(Outcome.Freed),
      live: get(Outcome.Live),
      liveBytes: get(Outcome.LiveSize) * bytes,
      ageSum: get(Outcome.AgeSum),
      oldestAge: get(Outcome.OldestAge),
      everFreed: get(Outcome.EverFreed),
      reused: get(Outcome.Reused),
      kept: get(Outcome.Kept),
      keptBytes: get(Outcome.KeptSize) * bytes,
    };
  });
}

export function historiesOf(analysis: Analysis, family: MemoryFamily, chosen: readonly Tally[]): Histories {
  const places = new Map(chosen.map(({ owner }, place) => [owner, place]));
  const grouping = regrouped(
    ownersOf(analysis.catalog, family),
    chosen.length,
    (owner) => places.get(owner) ?? NO_GROUP,
  );
  if (chosen.length === 0) return { family, grouping, histories: [] };

  const quotas = Uint32Array.from(chosen, ({ kept }) => (kept <= threshold('leakSampled') ? kept : SAMPLED_PER_SLICE));
  const births = analysis.scans.survivorBirths(family, grouping);
  const wanted = births.map((born, cell) => Math.min(born, quotas[Math.floor(cell / SLICES)]));
  const sample = analysis.scans.survivors(family, grouping, wanted);
  const samples = chosen.map((): Survivor[] => []);
  for (let index = 0; index < sample.count; index++) {
    const get = (field: SurvivorAt): number => sample.get(index, field);
    const place = get(SurvivorAt.Group);
    const slice = get(SurvivorAt.Slice);
    samples[place].push({
      time: get(SurvivorAt.Start),
      slice,
      task: get(SurvivorAt.Task),
      shape: get(SurvivorAt.Shape),
      stack: get(SurvivorAt.Stack),
      weight: Math.max(1, births[place * SLICES + slice] / quotas[place]),
    });
  }
  const histories = chosen.map((tally, place) => ({
    ...tally,
    births: births.subarray(place * SLICES, (place + 1) * SLICES),
    sample: samples[place],
  }));
  return { family, grouping, histories };
}

/** The share of the survivors that each key has, the largest first. */
export function sharesBy<Key>(sample: readonly Survivor[], keyOf: (survivor: Survivor) => Key): [Key, number][] {
  const total = sumOf(sample, (survivor) => survivor.weight);
  const shares = new Map<Key, [Key, number]>();
  let entry: [Key, number] | undefined;
  for (const survivor of sample) {
    const key = keyOf(survivor);
    // Neighbours mostly have the same key.
    if (entry === undefined || entry[0] !== key) entry = getOrCreate(shares, key, () => [key, 0]);
    entry[1] += survivor.weight / total;
  }
  return descending([...shares.values()], ([, share]) => share);
}

export function shareOf(sample: readonly Survivor[], test: (survivor: Survivor) => boolean): number {
  return sharesBy(sample, test).find(([passes]) => passes)?.[1] ?? 0;
}

/** The share of the survivors whose process had not ended when the trace did. */
export function shareOfRunning(catalog: Catalog, sample: readonly Survivor[]): number {
  const ended = endedTasks(catalog);
  return shareOf(sample, ({ task }) => ended[task] === 0);
}
