import { EVENT_NAMES, Table, Tally, Total } from '../../assembly/shared/layout';
import { cached } from '../shared/lists';
import type { Analysis } from './analysis';
import { objectsByShape, pagesByShape, rollUp, shapeGroups } from './groupings';

/** Lines by event name, without zeros. Under a filter, a free counts for the task and CPU that freed. */
export const eventCounts = cached((a: Analysis): Record<string, number> => {
  const groups = shapeGroups(a.catalog, ({ kind }) =>
    kind in EVENT_NAMES ? [EVENT_NAMES[kind], EVENT_NAMES[kind]] : undefined,
  );
  const parts = [
    rollUp(objectsByShape(a), groups).column(Total.Allocs),
    rollUp(pagesByShape(a), groups).column(Total.Allocs),
    a.scans.frees(Table.Objects, groups),
    a.scans.frees(Table.Pages, groups),
    a.scans.tallies(groups).column(Tally.Events),
  ];
  const counts = groups.groups.map((name, group) => [name, parts.reduce((sum, part) => sum + part[group], 0)] as const);
  return Object.fromEntries(
    counts.filter(([, count]) => count > 0).sort(([first], [second]) => (first < second ? -1 : 1)),
  );
});
