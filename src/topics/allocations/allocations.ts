// Single allocations and events, described in full.
import { Role } from '../../../assembly/schema/events';
import { type Family, MARKS } from '../../../assembly/schema/families';
import { NO_CPU } from '../../../assembly/schema/limits';
import { Listing, RowAt } from '../../../assembly/schema/scans';
import { Fate } from '../../../assembly/schema/store';
import type { Records, Scans } from '../../engine/scans';
import type { Analysis } from '../../model/analysis';
import { isPageEvent } from '../../model/catalog';
import { codeLabel } from '../../model/code-names';
import { ALL_FAMILIES, type FAMILIES, type MemoryFamily } from '../../model/families';
import { eventName, roleOf } from '../../shared/event-types';
import { descending } from '../../shared/lists';

const STEP_ROWS = 20_000;

/** A family, as links name it. */
export type Memory = (typeof FAMILIES)[MemoryFamily]['option'];
export type Status = 'all' | 'live' | 'ended';

export interface Allocation {
  readonly event: string;
  readonly time: number;
  /** Null for a row that stands for several. */
  readonly address: string | null;
  readonly count: number;
  readonly site: string | null;
  readonly requestedBytes: number | null;
  readonly bytes: number | null;
  readonly gfp: string | null;
  readonly cache: string | null;
  readonly task: string;
  readonly cpu: number | null;
  /** As things stood at the end of the trace. */
  readonly fate: string;
  readonly endTime: number | null;
  readonly lifetime: number | null;
  readonly endSite: string | null;
  readonly endTask: string | null;
  readonly endCpu: number | null;
  /** What it takes to look up the original lines and the stacks. */
  readonly trail: Trail;
}

export interface Trail {
  readonly start: number;
  readonly end: number | null;
  readonly stack: number;
  readonly endStack: number;
}

const TABLES = Object.fromEntries(ALL_FAMILIES.map(({ option, family }) => [option, family])) as Record<Memory, Family>;
export const MEMORY_TITLES = Object.fromEntries(ALL_FAMILIES.map(({ option, title }) => [option, title])) as Record<
  Memory,
  string
>;
const LISTINGS: Record<Status, Listing> = { all: Listing.All, live: Listing.Live, ended: Listing.Ended };

const FATES: Record<Fate, string> = {
  [Fate.Live]: 'live',
  [Fate.Freed]: 'freed',
  [Fate.Reused]: 'address reused',
  [Fate.Untracked]: 'no pointer',
  [Fate.Plain]: '',
  [Fate.Unmatched]: 'matches no allocation',
  [Fate.Failed]: 'failed',
};

function describe(analysis: Analysis, rows: Records<RowAt>, index: number): Allocation {
  const { catalog } = analysis;
  const get = (field: RowAt): number => rows.get(index, field);
  const cpuAt = (field: RowAt): number | null => (get(field) === NO_CPU ? null : get(field));
  const siteOf = (shapeField: RowAt, stackField: RowAt): string | null => {
    const shape = catalog.shapes[get(shapeField)];
    const caller = catalog.code.owners.callers[get(stackField)];
    if (shape.site !== 0)
      return codeLabel({ function: catalog.siteOf(shape).label, module: catalog.codeOf(shape).module });
    return caller < 0 ? null : codeLabel(catalog.code.functions[caller]);
  };
  const shape = catalog.shapes[get(RowAt.Shape)];
  const fate: Fate = get(RowAt.Fate);
  const hasEnded = fate === Fate.Freed || fate === Fate.Reused;
  const bytesEach = isPageEvent(shape) ? analysis.pageSize : 1;
  const hasSize = isPageEvent(shape) || roleOf(shape.kind) === Role.Alloc;
  const key = (BigInt(get(RowAt.KeyHigh)) << 32n) | BigInt(get(RowAt.KeyLow));
  return {
    event: eventName(shape.kind) + (get(RowAt.IsPiece) === 1 ? ' (part)' : ''),
    time: catalog.timeOf(get(RowAt.Start)),
    address: get(RowAt.Weight) > 1 || key === 0n ? null : `0x${key.toString(16)}`,
    count: get(RowAt.Weight),
    site: siteOf(RowAt.Shape, RowAt.Stack),
    requestedBytes: hasSize ? shape.requested * bytesEach : null,
    bytes: hasSize ? get(RowAt.Size) * bytesEach : null,
    gfp: shape.gfp === 0 ? null : catalog.flagsOf(shape),
    cache: catalog.caches[get(RowAt.Shape)]?.name ?? null,
    task: catalog.tasks[get(RowAt.Task)].label,
    cpu: cpuAt(RowAt.Cpu),
    fate:
      fate === Fate.Live && get(RowAt.EndShape) !== 0
        ? `handed to ${eventName(catalog.shapes[get(RowAt.EndShape)].kind)}`
        : FATES[fate],
    endTime: hasEnded ? catalog.timeOf(get(RowAt.End)) : null,
    lifetime: hasEnded ? catalog.durationOf(get(RowAt.End) - get(RowAt.Start)) : null,
    endSite: hasEnded ? siteOf(RowAt.EndShape, RowAt.EndStack) : null,
    endTask: hasEnded ? catalog.tasks[get(RowAt.EndTask)].label : null,
    endCpu: hasEnded ? cpuAt(RowAt.EndCpu) : null,
    trail: {
      start: get(RowAt.Start),
      end: hasEnded ? get(RowAt.End) : null,
      stack: get(RowAt.Stack),
      endStack: get(RowAt.EndStack),
    },
  };
}

export function describeAll(analysis: Analysis, rows: Records<RowAt>): Allocation[] {
  return Array.from({ length: rows.count }, (_, index) => describe(analysis, rows, index));
}

export function allocationPage(
  analysis: Analysis,
  memory: Memory,
  status: Status,
  offset: number,
  limit: number,
  scans = analysis.scans,
): { rows: Allocation[]; total: number } {
  const { rows, total } = scans.listPage(TABLES[memory], LISTINGS[status], offset, limit);
  return { rows: describeAll(analysis, rows), total };
}

/** Every selected allocation, some thousands at a time. */
export function* allocationSteps(
  analysis: Analysis,
  memory: Memory,
  status: Status,
  scans = analysis.scans,
): Generator<Allocation[]> {
  for (let next = 0, more = true; more;) {
    const rows = scans.listFrom(TABLES[memory], LISTINGS[status], next, STEP_ROWS);
    more = rows.count === STEP_ROWS;
    if (more) next = rows.get(rows.count - 1, RowAt.Index) + 1;
    yield describeAll(analysis, rows);
  }
}

/** Digits alone may be a decimal pfn or a hexadecimal pointer, so both are tried. */
function keysOf(text: string): bigint[] {
  const [, prefix, digits] = /^(?:(?:ptr|pfn)=)?(0x)?([0-9a-f]{1,20})$/i.exec(text.trim()) ?? [];
  if (!digits) return [];
  const keys = [BigInt(`0x${digits}`), ...(!prefix && /^[1-9]\d*$/.test(digits) ? [BigInt(digits)] : [])];
  return [...new Set(keys)].filter((key) => key > 0n && key < 2n ** 64n);
}

/** Everything that happened at a pointer or page frame, over the whole trace. */
export function addressHistory(
  analysis: Analysis,
  text: string,
  offset: number,
  limit: number,
): { rows: Allocation[]; total: number } {
  const found = keysOf(text).flatMap((key) =>
    [...ALL_FAMILIES.map(({ family }) => family), MARKS].map((table) => {
      const list = (most: number): ReturnType<Scans['listPage']> =>
        analysis.scans.asStored().listPage(table, Listing.All, 0, most, key);
      return list(Number.isFinite(limit) ? offset + limit : list(0).total);
    }),
  );
  const rows = descending(
    found.flatMap((page) => describeAll(analysis, page.rows)),
    (row) => -row.trail.start,
  );
  return { rows: rows.slice(offset, offset + limit), total: found.reduce((sum, page) => sum + page.total, 0) };
}
