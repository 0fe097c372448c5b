import { Scans } from '../engine/scans';
import type { TimeRange } from '../engine/store';
import type { TimeUnit } from '../shared/units';
import type { Catalog } from './catalog';
import { rowFilter } from './row-filter';
import type { Selection } from './selection';

const USUAL_PAGE_SIZE = 4096;

/** One selection of one trace. Figures are functions of it, computed when first asked for and then kept with it. */
export class Analysis {
  readonly range: TimeRange;
  readonly pageSize: number;
  readonly scans: Scans;

  constructor(
    readonly catalog: Catalog,
    readonly selection: Selection,
  ) {
    const { store, recording } = catalog.trace;
    const whole = store.range;
    const from = Math.max(whole.from, selection.range?.from ?? 0);
    const to = Math.min(whole.to, selection.range?.to ?? Infinity);
    // A range that misses the trace selects a moment after its last event.
    this.range = from < to ? { from, to } : { from: whole.to, to: whole.to + 1 };
    this.pageSize = selection.pageSize ?? recording.pageSize ?? USUAL_PAGE_SIZE;
    this.scans = new Scans(store.wasm, rowFilter(catalog, this.range, selection.filters));
  }

  get unit(): TimeUnit {
    return this.catalog.timebase.unit;
  }

  get duration(): number {
    return this.catalog.durationOf(this.range.to - this.range.from);
  }
}
