// What the trace as a whole can and cannot show.
import { Kind, Role } from '../../../assembly/schema/events';
import { Family } from '../../../assembly/schema/families';
import { SLICES } from '../../../assembly/schema/scans';
import { Counter } from '../../../assembly/schema/store';
import type { Analysis } from '../../model/analysis';
import type { Catalog } from '../../model/catalog';
import { FAMILIES } from '../../model/families';
import { threshold } from '../../model/thresholds';
import { familyOf, kindsOf } from '../../shared/event-types';
import { ratio, sumOf } from '../../shared/lists';
import type { History, Tally } from './histories';
import { countRunningTasks } from './running-tasks';
import type { Timing } from './trend';

export interface Circumstances extends Timing {
  /** From the start of what can be trusted to the end of the trace. Undefined when the clock has no unit. */
  readonly seconds: number | undefined;
  /** Events lost in gaps, as a share of all events. */
  readonly lostShare: number;
  /** Only some tasks or CPUs were recorded, so the frees of the others are missing. */
  readonly isPartial: boolean;
  /** Only some allocations were recorded, though every free was. */
  readonly isFiltered: boolean;
  /** No event is missing and no pointer is hashed, so an address that comes back was surely freed. */
  readonly areAddressesExact: boolean;
  /** Started in the range, and not ended. */
  readonly runningTasks: number;
}

/** The circumstances, and every owner that is being examined. */
export interface Surroundings extends Circumstances {
  readonly histories: readonly History[];
}

function lostShareOf({ catalog, range }: Analysis): number {
  const { store, recording } = catalog.trace;
  // A free may lie anywhere after the range's start.
  const gaps = store.notes().filter((note) => note.kind === Kind.Lost && note.time >= range.from);
  const placed =
    store.count(Counter.LostInGaps) + Math.max(store.count(Counter.LostAtStart), store.count(Counter.Overwritten));
  const unplaced = Math.max(0, (recording.statedLosses ?? 0) - placed);
  const lost = sumOf(gaps, (gap) => gap.value) + unplaced;
  const events = store.count(Counter.Events) * ratio(store.range.to - range.from, store.range.to - store.range.from);
  const uncounted = gaps.some((gap) => gap.value === 0) ? threshold('leakUncountedLoss') : 0;
  return Math.max(uncounted, ratio(lost, lost + events));
}

export function circumstancesOf(analysis: Analysis, tallies: readonly Tally[]): Circumstances {
  const { catalog, range, unit } = analysis;
  const { store, recording } = catalog.trace;
  const trustedFrom = Math.max(range.from, store.count(Counter.TrustedFrom));
  const sliceLength = (range.to - range.from) / SLICES;
  const lostShare = lostShareOf(analysis);
  const isPartial = recording.confinedTo !== undefined && recording.confinedTo !== 'overwritten';
  const isWhole = lostShare === 0 && !isPartial && store.count(Counter.TrustedFrom) <= range.from;
  return {
    seconds: unit === 'seconds' ? catalog.durationOf(store.range.to - trustedFrom) : undefined,
    sliceSeconds: unit === 'seconds' ? catalog.durationOf(sliceLength) : undefined,
    firstTrustedSlice: Math.ceil((trustedFrom - range.from) / sliceLength),
    slicesAfter: Math.max(0, Math.floor((store.range.to - range.to) / sliceLength)),
    lostShare,
    isPartial,
    isFiltered: recording.script?.allocationFilter !== undefined,
    runningTasks: countRunningTasks(catalog, tallies),
    areAddressesExact: isWhole && store.count(Counter.HashedPointers) === 0,
  };
}

/** Whether a probe shows what is handed to kfree_rcu. Its raw values never match hashed pointers. */
export function showsKfreeRcu(catalog: Catalog): boolean {
  const { store } = catalog.trace;
  const isSaidToBeRaw = catalog.trace.recording.script?.arePointersHashed === false;
  const hasRawPointers = catalog.trace.lines === undefined || isSaidToBeRaw || store.count(Counter.MatchedProbes) > 0;
  return catalog.recorded(Kind.KfreeRcu) && hasRawPointers;
}

function freesOf(allocation: Kind): Kind[] {
  if (allocation === Kind.Kmalloc || allocation === Kind.KmallocNode) return [Kind.Kfree];
  return familyOf(allocation) === Family.Slab ? [Kind.CacheFree] : kindsOf(familyOf(allocation), Role.Free);
}

export function hasFreeEvents(catalog: Catalog, { sample }: History): boolean {
  const allocations = new Set(sample.map(({ shape }) => catalog.shapes[shape].kind));
  return [...allocations].every((kind) => catalog.recorded(...freesOf(kind)));
}

/** A rare event that never occurs may have been enabled all the same. */
export function areFreesRecorded(catalog: Catalog, history: History): boolean {
  return !FAMILIES[history.owner.family].freesOften || hasFreeEvents(catalog, history);
}

/** Whether the survivors may have gone to kfree_rcu unseen, with their addresses not yet handed out again. */
export function mayBeDeferred(catalog: Catalog, { owner, everFreed }: History): boolean {
  return owner.family === Family.Slab && everFreed === 0 && !showsKfreeRcu(catalog);
}
