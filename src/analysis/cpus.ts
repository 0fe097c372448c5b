// The per-CPU page lists, and memory that passes between CPUs.
import { Table, Tally } from '../../assembly/shared/layout';
import { cached, descending, ratio } from '../shared/lists';
import type { Analysis } from './analysis';
import { cpuGroups } from './groupings';

/** Past this, neighbouring CPUs share a line of a heat map. */
export const MOST_CPU_LINES = 512;

export function cpuSpan(a: Analysis): number {
  return Math.max(1, Math.ceil(a.catalog.cpus.length / MOST_CPU_LINES));
}

export function cpuLabel(cpus: readonly number[]): string {
  return cpus.length === 1 ? String(cpus[0]) : `${cpus[0]}–${cpus.at(-1)}`;
}

export const cpuLists = cached((a: Analysis) => {
  const marks = a.scans.tallies(cpuGroups(a.catalog));
  return a.catalog.cpus.map((cpu, index) => {
    const get = (field: Tally): number => marks.get(index, field);
    return {
      cpu,
      zoneLockedPages: get(Tally.RefillPages),
      drainedPages: get(Tally.DrainPages),
      refills: get(Tally.RefillBursts),
      drains: get(Tally.DrainBursts),
      pagesPerRefill: ratio(get(Tally.RefillPages), get(Tally.RefillBursts)),
      pagesPerDrain: ratio(get(Tally.DrainPages), get(Tally.DrainBursts)),
      drainedForOthers: get(Tally.RemoteDrainPages),
    };
  });
});

export type Passage = 'objects' | 'pages' | 'lists';

/** A square, line by line: from the allocating or refilling CPU to the freeing or draining one. */
export interface CpuMatrix {
  readonly cpus: readonly string[];
  readonly values: Float64Array;
}

function matrixOf(table: Table): (a: Analysis) => CpuMatrix {
  return cached((a: Analysis) => {
    const groups = cpuGroups(a.catalog, cpuSpan(a));
    return { cpus: groups.groups.map(cpuLabel), values: a.scans.cpuPairs(table, groups) };
  });
}

export const CPU_MATRICES: Record<Passage, (a: Analysis) => CpuMatrix> = {
  objects: matrixOf(Table.Objects),
  pages: matrixOf(Table.Pages),
  lists: matrixOf(Table.Marks),
};

export interface Handoff {
  readonly from: string;
  readonly to: string;
  readonly amount: number;
}

/** The cells off the diagonal, largest first. */
export function handoffs({ cpus, values }: CpuMatrix): Handoff[] {
  const cells: Handoff[] = [];
  values.forEach((amount, at) => {
    const [from, to] = [Math.floor(at / cpus.length), at % cpus.length];
    if (amount > 0 && from !== to) cells.push({ from: cpus[from], to: cpus[to], amount });
  });
  return descending(cells, (cell) => cell.amount);
}
