// The work that makes an owner's survivors: what the same tasks, and the same system calls, allocate and free meanwhile.
import { Family } from '../../../assembly/schema/families';
import { NO_GROUP, Peer, SLICES } from '../../../assembly/schema/scans';
import { Counter } from '../../../assembly/schema/store';
import type { Cells } from '../../engine/scans';
import type { Analysis } from '../../model/analysis';
import type { Catalog } from '../../model/catalog';
import { stackEntries } from '../../model/kernel/entries';
import { ownersOf, regrouped } from '../../model/owners';
import { threshold } from '../../model/thresholds';
import { cached, sumOf } from '../../shared/lists';
import { listInWords } from '../../shared/units';
import { type Histories, type History, sharesBy } from './histories';
import { sum } from './series';

/** One way to count the work, in short-lived allocations per slice. */
export interface Clock {
  readonly label: string;
  readonly values: ArrayLike<number>;
}

export interface Work {
  /** The narrowest first. */
  readonly clocks: readonly Clock[];
  /** The owner's freed allocations in that work, by the slice of their birth and by the slices that they lived. */
  readonly freedBirths: Uint32Array;
  readonly lifetimes: Uint32Array;
  /** How many survivors each came from a round of work of its own. It takes a scan of every row. */
  readonly rounds: () => number;
}

/** Who made most of an owner's survivors. */
interface Drivers {
  readonly names: readonly string[];
  /** Pids that made a large share each. Where they made nearly all, their namesakes are no part of the work. */
  readonly residents: readonly number[];
  readonly entries: readonly number[];
}

/** Actor and entry 0 take whatever has no number of its own. These bound the table of cells to a few megabytes. */
const MOST_ACTORS = 96;
const MOST_ENTRIES = 40;
const NAMES_SHOWN = 3;

function leaders<Key>(shares: readonly [Key, number][]): Key[] {
  let covered = 0;
  const count = shares.findIndex(([, share]) => (covered += share) >= threshold('leakDrivers')) + 1;
  return shares.slice(0, count).map(([key]) => key);
}

function driversOf(catalog: Catalog, { sample }: History): Drivers {
  const entries = stackEntries(catalog);
  const pids = sharesBy(sample, ({ task }) => catalog.tasks[task].pid ?? -1);
  const residents = pids.filter(([, share]) => share >= threshold('leakResident'));
  const areAll = sumOf(residents, ([, share]) => share) >= threshold('leakDrivers');
  return {
    names: leaders(sharesBy(sample, ({ task }) => catalog.tasks[task].name)),
    residents: areAll ? residents.map(([pid]) => pid) : [],
    entries: leaders(sharesBy(sample, ({ stack }) => entries[stack])),
  };
}

/** Numbers the first keys from 1. */
function numbered<Key>(keys: readonly Key[], most: number): Map<Key, number> {
  return new Map([...new Set(keys)].slice(0, most - 1).map((key, index) => [key, index + 1]));
}

/** Sorts tasks into actors and stacks into entries, so that one scan can count the work of every owner. */
class CellTable implements Cells {
  readonly byTask: Uint32Array;
  readonly byStack: Uint32Array;
  readonly count: number;
  /** By pid for residents, and else by name. */
  private readonly actors: Map<number | string, number>;
  private readonly entries: Map<number, number>;
  private readonly actorsOfName = new Map<string, Set<number>>();

  constructor(catalog: Catalog, drivers: readonly Drivers[]) {
    this.actors = numbered(
      drivers.flatMap(({ names, residents }) => [...residents, ...names.slice(0, NAMES_SHOWN)]),
      MOST_ACTORS,
    );
    this.entries = numbered(
      drivers.flatMap(({ entries }) => entries.slice(0, NAMES_SHOWN)),
      MOST_ENTRIES,
    );
    this.count = (this.actors.size + 1) * this.width;
    this.byStack = Uint32Array.from(stackEntries(catalog), (entry) => this.entries.get(entry) ?? 0);
    this.byTask = Uint32Array.from(catalog.tasks, ({ pid, name }) => {
      const actor = this.actors.get(pid ?? -1) ?? this.actors.get(name) ?? 0;
      this.actorsOfName.set(name, (this.actorsOfName.get(name) ?? new Set<number>()).add(actor));
      return actor * this.width;
    });
  }

  /** Without `entries`, the cells of every entry. */
  cellsOf({ names, residents }: Drivers, entries?: readonly number[]): number[] {
    const hasResidents = residents.length > 0 && residents.every((pid) => this.actors.has(pid));
    const actors = hasResidents
      ? residents.map((pid) => this.actors.get(pid) ?? 0)
      : names.flatMap((name) => [...(this.actorsOfName.get(name) ?? [])]);
    const columns = entries?.map((entry) => this.entries.get(entry) ?? 0) ?? [0, ...this.entries.values()];
    return [...new Set(actors.flatMap((actor) => columns.map((column) => actor * this.width + column)))];
  }

  private get width(): number {
    return this.entries.size + 1;
  }
}

/** Far past the memory budget, ended rows lose their tasks and stacks. All work then goes into one cell. */
function knowsWhoWorked({ trace }: Catalog): boolean {
  return trace.store.count(Counter.FoldedContext) === 0;
}

/** A folded row counts at the start of its time bin, so the work of each bin is spread evenly over its slices. */
function evenedOut({ catalog, range }: Analysis, values: ArrayLike<number>): ArrayLike<number> {
  const { store } = catalog.trace;
  const binLength = store.count(Counter.FoldedBin);
  const sliceLength = (range.to - range.from) / SLICES;
  if (binLength <= sliceLength / 2) return values;
  const sliceAt = (time: number): number => Math.floor((time - range.from) / sliceLength);
  const even = new Float64Array(SLICES);
  let perSlice = 0;
  for (let bin = Math.floor((range.to - 1) / binLength); (bin + 1) * binLength > range.from; bin--) {
    const from = sliceAt(Math.max(bin * binLength, store.range.from));
    const to = sliceAt(Math.min((bin + 1) * binLength, store.range.to));
    // The rows of a bin that begins before the range are not selected, so it goes by the bin after it.
    if (from >= 0 && from < to) perSlice = sum(values, from, Math.min(to, SLICES)) / (to - from);
    even.fill(perSlice, Math.max(from, 0), to);
  }
  return even;
}

function clocksOf(catalog: Catalog, drivers: Drivers, table: CellTable, work: Float64Array): Clock[] {
  const valuesOf = (cells: readonly number[]): Float64Array => {
    const values = new Float64Array(SLICES);
    for (const cell of cells) {
      for (let slice = 0; slice < SLICES; slice++) values[slice] += work[cell * SLICES + slice];
    }
    return values;
  };
  if (!knowsWhoWorked(catalog)) return [{ label: 'all allocations', values: valuesOf([0]) }];
  const who = listInWords(drivers.names.slice(0, NAMES_SHOWN));
  const ofTasks = { label: `allocations by ${who}`, values: valuesOf(table.cellsOf(drivers)) };
  const known = drivers.entries.filter((entry) => entry >= 0).slice(0, NAMES_SHOWN);
  if (known.length === 0) return [ofTasks];
  const where = listInWords(known.map((entry) => catalog.code.functions[entry].function));
  const ofEntries = {
    label: `${ofTasks.label} in ${where}`,
    values: valuesOf(table.cellsOf(drivers, drivers.entries)),
  };
  // A system call that allocates nothing but the survivors stops when they do, be they a leak or a cache.
  return sum(ofEntries.values) >= threshold('leakSurvivors') ? [ofEntries, ofTasks] : [ofTasks];
}

export function workOf(analysis: Analysis, families: readonly Histories[]): Map<History, Work> {
  const { catalog } = analysis;
  const judged = families.filter(({ histories }) => histories.length > 0);
  if (judged.length === 0) return new Map();
  const drivers = judged.map(({ histories }) => histories.map((history) => driversOf(catalog, history)));
  const table = new CellTable(catalog, knowsWhoWorked(catalog) ? drivers.flat() : []);
  const work = new Float64Array(table.count * SLICES);
  const measure = ({ family, grouping }: Omit<Histories, 'histories'>, masks: Uint8Array): Uint32Array => {
    const measured = analysis.scans.work(family, grouping, table, masks);
    for (let at = 0; at < work.length; at++) work[at] += measured.work[at];
    return measured.peers;
  };

  // Nearly all work takes slab objects, so they are counted even when none of them survives.
  if (judged[0].family !== Family.Slab) {
    const grouping = regrouped(ownersOf(catalog, Family.Slab), 0, () => NO_GROUP);
    measure({ family: Family.Slab, grouping }, new Uint8Array(0));
  }
  const masksOf = cached((histories: Histories) => {
    const masks = new Uint8Array(histories.grouping.count * table.count);
    drivers[judged.indexOf(histories)].forEach((own, place) => {
      for (const cell of table.cellsOf({ ...own, residents: [] }, own.entries)) masks[place * table.count + cell] = 1;
    });
    return masks;
  });
  const peers = judged.map((histories) => measure(histories, masksOf(histories)));
  const roundsOf = cached((histories: Histories) =>
    analysis.scans.rounds(histories.family, histories.grouping, table, masksOf(histories)),
  );

  const works = new Map<History, Work>();
  judged.forEach(({ histories }, index) => {
    histories.forEach((history, place) => {
      const series = (peer: Peer): Uint32Array => {
        const start = (place * Peer.Count + peer) * SLICES;
        return peers[index].subarray(start, start + SLICES);
      };
      const freedBirths = series(Peer.Births);
      const clocks = clocksOf(catalog, drivers[index][place], table, work);
      // Where most of its allocations are freed, these are the surest count of the work that reaches it.
      if (sum(freedBirths) >= history.kept)
        clocks.unshift({ label: 'its other allocations, which were freed', values: freedBirths });
      works.set(history, {
        clocks: clocks.map((clock) => ({ ...clock, values: evenedOut(analysis, clock.values) })),
        freedBirths,
        lifetimes: series(Peer.Lifetimes),
        rounds: () => roundsOf(judged[index])[place],
      });
    });
  });
  return works;
}
