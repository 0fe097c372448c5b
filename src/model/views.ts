import type { Filters } from './selection';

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
