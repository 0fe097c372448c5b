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
  /** The same on the order of a pageblock. */
  readonly pageblockOrder?: number;
}

export const WHOLE_TRACE: Selection = { filters: {} };
