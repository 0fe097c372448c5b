// Fallbacks: allocations that took pages from a block of another migrate type.
import { Kind } from '../../../assembly/schema/events';
import { USUAL_PAGEBLOCK_ORDER } from '../../../assembly/schema/limits';
import { BlockAt, Tally } from '../../../assembly/schema/scans';
import type { Shape } from '../../engine/dictionary';
import type { Records } from '../../engine/scans';
import type { Analysis } from '../../model/analysis';
import type { Catalog } from '../../model/catalog';
import { allMarks, eachStack, type Groups, marksByTask, shapeGroups } from '../../model/groupings';
import { cached, descending } from '../../shared/lists';

const STACK_FRAMES_SHOWN = 8;

export interface FallbackFigures {
  readonly events: number;
  readonly fragmenting: number;
  readonly changedOwnership: number;
  readonly severe: number;
  readonly moderate: number;
}

export function fallbacksOf(marks: Records<Tally>, group: number): FallbackFigures {
  const [fragmenting, severe] = [marks.get(group, Tally.Fragmenting), marks.get(group, Tally.Severe)];
  const changedOwnership = marks.get(group, Tally.ChangedOwnership);
  return {
    events: marks.get(group, Tally.Fallbacks),
    fragmenting,
    changedOwnership,
    severe,
    moderate: fragmenting - severe,
  };
}

export function fallbackTotals(a: Analysis): FallbackFigures {
  return fallbacksOf(allMarks(a), 0);
}

function rowsOf<Group>(marks: Records<Tally>, describe: (group: number) => Group): (Group & FallbackFigures)[] {
  const groups = marks.column(Tally.Fallbacks).flatMap((events, group) => (events > 0 ? [group] : []));
  const rows = groups.map((group) => ({ ...describe(group), ...fallbacksOf(marks, group) }));
  return descending(
    descending(rows, (row) => row.events),
    (row) => row.fragmenting,
  );
}

export function fallbackGroups<Group>(catalog: Catalog, describe: (shape: Shape) => Group): Groups<Group> {
  return shapeGroups(catalog, (shape) =>
    shape.kind === Kind.Extfrag ? [JSON.stringify(describe(shape)), describe(shape)] : undefined,
  );
}

export const fallbackKinds = cached((a: Analysis) => {
  const groups = fallbackGroups(a.catalog, (shape) => ({
    type: a.catalog.typeName(shape.migratetype),
    takenFrom: a.catalog.typeName(shape.fallbackType),
    order: shape.order,
    fallbackOrder: shape.fallbackOrder,
  }));
  return rowsOf(a.scans.tallies(groups), (group) => groups.groups[group]);
});

export const fallbackTasks = cached((a: Analysis) =>
  rowsOf(marksByTask(a), (task) => ({ task: a.catalog.tasks[task].label })),
);

export const fallbackStacks = cached((a: Analysis) => {
  const { code, hasStacks } = a.catalog;
  if (!hasStacks || fallbackTotals(a).events === 0) return [];
  return rowsOf(a.scans.tallies(eachStack(a.catalog)), (stack) => ({
    function: code.owners.callers[stack] < 0 ? null : code.functions[code.owners.callers[stack]].function,
    stack: stack === 0 ? '(no stack)' : code.stackLabels(stack, false).slice(0, STACK_FRAMES_SHOWN).join(' ← '),
  }));
});

/** Whether the trace gives the order or we assume it. */
export function pageblockOrder(catalog: Catalog): { order: number; isAssumed: boolean } {
  const stated = catalog.shapes.find(
    (shape) => shape.kind === Kind.Extfrag && shape.pageblockOrder >= 0,
  )?.pageblockOrder;
  return { order: stated ?? USUAL_PAGEBLOCK_ORDER, isAssumed: stated === undefined };
}

export const pageblocks = cached((a: Analysis) => {
  const blocks = a.scans.pageblocks(fallbackTotals(a).events);
  const rows = Array.from({ length: blocks.count }, (_, index) => {
    const get = (field: BlockAt): number => blocks.get(index, field);
    const types = Array.from({ length: 31 }, (__, type) => type).filter(
      (type) => (get(BlockAt.IntruderTypes) >> type) & 1,
    );
    return {
      firstFrame: get(BlockAt.FirstFrame),
      pfn: `0x${get(BlockAt.FirstFrame).toString(16)}`,
      intruders: types.map((type) => a.catalog.typeName(type)).join(', '),
      firstFallback: a.catalog.timeOf(get(BlockAt.FirstTime)),
      events: get(BlockAt.Fallbacks),
      fragmenting: get(BlockAt.Fragmenting),
      changedOwnership: get(BlockAt.ChangedOwnership),
      heldPages: get(BlockAt.HeldPages),
    };
  });
  return descending(rows, (row) => -row.firstFrame);
});

export type Pageblock = ReturnType<typeof pageblocks>[number];
