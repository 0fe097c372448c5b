import { Kind } from '../../../assembly/schema/events';
import { Family } from '../../../assembly/schema/families';
import { Tally, Total } from '../../../assembly/schema/scans';
import type { Analysis } from '../../model/analysis';
import { objectsByShape, pagesByShape, rollUp, shapeGroups } from '../../model/groupings';
import { eventName } from '../../shared/event-types';
import { cached } from '../../shared/lists';

/** Lines by event name, without zeros. Under a filter, a free counts for the task and CPU that freed. */
export const eventCounts = cached((analysis: Analysis): Record<string, number> => {
  const groups = shapeGroups(analysis.catalog, ({ kind }) =>
    kind === Kind.None ? undefined : [eventName(kind), eventName(kind)],
  );
  const parts = [
    rollUp(objectsByShape(analysis), groups).column(Total.Allocs),
    rollUp(pagesByShape(analysis), groups).column(Total.Allocs),
    analysis.scans.frees(Family.Slab, groups),
    analysis.scans.frees(Family.Page, groups),
    analysis.scans.tallies(groups).column(Tally.Events),
  ];
  const counts = groups.groups.map((name, group) => [name, parts.reduce((sum, part) => sum + part[group], 0)] as const);
  return Object.fromEntries(
    counts.filter(([, count]) => count > 0).sort(([first], [second]) => (first < second ? -1 : 1)),
  );
});
