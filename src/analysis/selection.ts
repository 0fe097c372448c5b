import type { TimeRange } from '../engine/store';

export const FILTER_LABELS = {
  task: 'Task',
  cpu: 'CPU',
  module: 'Module',
  function: 'Function',
  cache: 'Cache',
  site: 'Call site',
  size: 'Size class',
  gfp: 'GFP flags',
  order: 'Order',
  type: 'Migrate type',
  frame: 'Stack contains',
} as const;

export type FilterKey = keyof typeof FILTER_LABELS;
export type Filters = Readonly<Partial<Record<FilterKey, string>>>;

export const FILTER_KEYS = Object.keys(FILTER_LABELS) as FilterKey[];

/** What every view and export is about. */
export interface Selection {
  /** The whole trace when missing. */
  readonly range?: TimeRange;
  readonly filters: Filters;
  /** The user's word on the size of a page, in bytes. */
  readonly pageSize?: number;
}

export const WHOLE_TRACE: Selection = { filters: {} };

export const VIEW_TITLES = {
  overview: 'Overview',
  leaks: 'Leaks',
  slab: 'Slab',
  caches: 'Caches',
  pages: 'Pages',
  cpus: 'Per-CPU',
  fragmentation: 'Fragmentation',
  tasks: 'Tasks',
  stacks: 'Stacks',
  allocations: 'Allocations',
  compare: 'Compare',
  health: 'Trace health',
} as const;

export type ViewName = keyof typeof VIEW_TITLES;

/** Leads to a view, adding filters to the present ones and setting the view's own options. */
export interface Link {
  readonly view: ViewName;
  readonly filters?: Filters;
  readonly options?: Readonly<Record<string, string>>;
}
