import type { Analysis } from '../../model/analysis';
import type { Filters } from '../../model/selection';
import type { Link } from '../../model/views';
import { descending, getOrCreate } from '../../shared/lists';
import { cpuLists } from '../cpus/figures';
import {
  type FallbackFigures,
  fallbackKinds,
  fallbackStacks,
  fallbackTasks,
  pageblocks,
} from '../fragmentation/figures';
import { type Column, fields, type Tabular, tabular } from '../table';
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

const FALLBACKS = fields<FallbackFigures>(
  ['events', 'Fallbacks', 'count'],
  ['fragmenting', 'Fragmenting', 'count', 'Took less than a whole pageblock'],
  ['severe', 'Severe', 'count', 'Fragmenting, from a block of order 3 or less'],
  ['moderate', 'Moderate', 'count'],
  ['changedOwnership', 'Changed owner', 'count'],
);

function toPages(filters: Filters): Link {
  return { view: 'allocations', filters, options: { memory: 'pages' } };
}

function orderByType(a: Analysis): Tabular {
  const allocs = new Map<number, Map<string, number>>();
  for (const row of pageOrders(a))
    getOrCreate(allocs, row.order, () => new Map<string, number>()).set(row.type, row.allocs);
  const types = [...new Set([...[0, 1, 2].map(a.catalog.typeName), ...pageOrders(a).map((row) => row.type)])];
  const columns: Column<number>[] = [
    { key: 'order', label: 'Order', unit: 'id', value: (order) => order },
    { key: 'blockBytes', label: 'Size', unit: 'bytes', value: (order) => 2 ** order * a.pageSize },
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
  'page-task': (a) =>
    tabular(pageTasks(a), [...fields<{ task: string }>(['task', 'Task', 'code']), ...FIGURES, ...TRAFFIC], ({ task }) =>
      toPages({ task }),
    ),
  'page-gfp': (a) =>
    tabular(pageFlags(a), [...fields<{ gfp: string }>(['gfp', 'GFP flags', 'code']), ...FIGURES], ({ gfp }) =>
      toPages({ gfp }),
    ),
  'page-caller': (a) =>
    tabular(
      pageCallers(a),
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
  failures: (a) =>
    tabular(
      failures(a),
      fields(
        ['bytes', 'Size', 'bytes'],
        ['order', 'Order', 'id'],
        ['failures', 'Failures', 'count'],
        ['site', 'Call site', 'code'],
        ['gfp', 'GFP flags', 'code'],
      ),
    ),
  cpus: (a) =>
    tabular(
      cpuLists(a),
      fields(
        ['cpu', 'CPU', 'id'],
        ['refills', 'Refills', 'count', 'Bursts: consecutive events are one taking of the zone lock'],
        ['zoneLockedPages', 'Refilled pages', 'count'],
        ['pagesPerRefill', 'Per refill', 'number'],
        ['drains', 'Drains', 'count'],
        ['drainedPages', 'Drained pages', 'count'],
        ['pagesPerDrain', 'Per drain', 'number'],
        ['drainedForOthers', 'Refilled elsewhere', 'count', 'Drained pages that another CPU had taken from the zone'],
      ),
      ({ cpu }) => toPages({ cpu: String(cpu) }),
    ),
  'fallback-kinds': (a) => {
    const rows = fallbackKinds(a);
    const names = fields<(typeof rows)[number]>(
      ['type', 'Wanted', 'text'],
      ['takenFrom', 'Taken from', 'text'],
      ['order', 'Order', 'id'],
      ['fallbackOrder', 'Block order', 'id'],
    );
    return tabular(rows, [...names, ...FALLBACKS], ({ type, order }) => toPages({ type, order: String(order) }));
  },
  'fallback-tasks': (a) =>
    tabular(fallbackTasks(a), [...fields<{ task: string }>(['task', 'Task', 'code']), ...FALLBACKS], ({ task }) =>
      toPages({ task }),
    ),
  'fallback-stacks': (a) => {
    const rows = fallbackStacks(a);
    const columns = [
      ...fields<(typeof rows)[number]>(['function', 'Caller', 'code'], ['stack', 'Stack', 'note']),
      ...FALLBACKS,
    ];
    return tabular(rows, columns, (row) => (row.function === null ? undefined : toPages({ function: row.function })));
  },
  pageblocks: (a) =>
    tabular(
      descending(pageblocks(a), (block) => block.fragmenting),
      fields(
        ['pfn', 'First pfn', 'code'],
        ['intruders', 'Intruding types', 'text'],
        ['firstFallback', 'First fallback', 'time'],
        ['events', 'Fallbacks', 'count'],
        ['fragmenting', 'Fragmenting', 'count'],
        ['changedOwnership', 'Changed owner', 'count'],
        ['heldPages', 'Still held', 'count', 'Live pages of the intruding types, allocated since the first fallback'],
      ),
    ),
} satisfies Record<string, (a: Analysis) => Tabular>;
