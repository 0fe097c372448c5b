import type { Analysis } from '../../model/analysis';
import type { Filters } from '../../model/selection';
import type { Link } from '../../model/views';
import { descending, getOrCreate } from '../../shared/lists';
import { type Column, fields, type Tabular, tabular } from '../table';
import type { ById } from '../topic';
import { failures, pageCallers, type PageFigures, pageFlags, pageOrders, pageTasks, type PageTraffic } from './figures';

const FIGURES = fields<PageFigures>(
  ['allocs', 'Allocs', 'count'],
  ['allocatedPages', 'Pages', 'count'],
  ['livePages', 'Live pages', 'count'],
  ['liveBytes', 'Live bytes', 'bytes'],
  ['meanLifetime', 'Mean life', 'duration'],
);

const TRAFFIC = fields<PageTraffic>(
  ['failedAllocs', 'Failed', 'count'],
  ['zoneLockedPages', 'Under lock', 'count', 'Pages taken from the buddy lists under the zone lock'],
  ['lockTakings', 'Lock takings', 'count', 'Bursts of refills and of drains'],
  ['directFrees', 'Direct frees', 'count'],
  ['batchedFrees', 'Batched frees', 'count'],
);

export function toPages(filters: Filters): Link {
  return { view: 'allocations', filters, options: { memory: 'pages' } };
}

function orderByType(analysis: Analysis): Tabular {
  const allocs = new Map<number, Map<string, number>>();
  for (const row of pageOrders(analysis))
    getOrCreate(allocs, row.order, () => new Map<string, number>()).set(row.type, row.allocs);
  const types = [
    ...new Set([...[0, 1, 2].map(analysis.catalog.typeName), ...pageOrders(analysis).map((row) => row.type)]),
  ];
  const columns: Column<number>[] = [
    { key: 'order', label: 'Order', unit: 'id', value: (order) => order },
    { key: 'blockBytes', label: 'Size', unit: 'bytes', value: (order) => 2 ** order * analysis.pageSize },
    ...types.map((type): Column<number> => ({
      key: type,
      label: type,
      unit: 'count',
      value: (order) => allocs.get(order)?.get(type) ?? 0,
    })),
  ];
  return tabular(
    descending([...allocs.keys()], (order) => -order),
    columns,
    (order) => toPages({ order: String(order) }),
  );
}

export const PAGE_TABLES = {
  'page-orders': orderByType,
  'page-task': (analysis) =>
    tabular(
      pageTasks(analysis),
      [...fields<{ task: string }>(['task', 'Task', 'code']), ...FIGURES, ...TRAFFIC],
      ({ task }) => toPages({ task }),
    ),
  'page-gfp': (analysis) =>
    tabular(pageFlags(analysis), [...fields<{ gfp: string }>(['gfp', 'GFP flags', 'code']), ...FIGURES], ({ gfp }) =>
      toPages({ gfp }),
    ),
  'page-caller': (analysis) =>
    tabular(
      pageCallers(analysis),
      [
        ...fields<{ caller: string; backs: string | null }>(
          ['caller', 'Caller', 'code'],
          ['backs', 'Backs', 'badge', 'Pages that hold slab objects'],
        ),
        ...FIGURES,
        ...TRAFFIC,
      ],
      (row) => toPages({ function: row.function }),
    ),
  failures: (analysis) =>
    tabular(
      failures(analysis),
      fields(
        ['bytes', 'Size', 'bytes'],
        ['order', 'Order', 'id'],
        ['failures', 'Failures', 'count'],
        ['site', 'Call site', 'code'],
        ['gfp', 'GFP flags', 'code'],
      ),
    ),
} satisfies ById<Tabular>;
