// What changed between a baseline and the present selection. Amounts are turned into rates, since durations differ.
import { codeLabel } from '../../model/code-names';
import { threshold } from '../../model/thresholds';
import type { Link } from '../../model/views';
import { descending, getOrCreate } from '../../shared/lists';
import { type Column, fields, type Tabular, tabular, type Unit } from '../table';
import type { Baseline } from './baseline';

export type Change = 'appeared' | 'grew' | 'same' | 'shrank' | 'gone' | 'cannot tell';

export interface Difference {
  readonly name: string;
  readonly change: Change;
  readonly before: number | null;
  readonly after: number | null;
  readonly difference: number;
  readonly remark: string | null;
  /** To filter by, where the name is a function's. */
  readonly function?: string;
}

interface Amount {
  readonly function: string;
  readonly module: string | null;
  readonly amount: number;
}

type Figures = Record<string, (side: Baseline) => number>;

const BYTE_TOTALS: Figures = {
  Allocated: ({ slab }) => slab.allocatedBytes,
  Wasted: ({ slab }) => slab.allocatedBytes - slab.requestedBytes,
  'Left live': ({ slab }) => slab.liveBytes,
};

const COUNT_TOTALS: Figures = {
  'Slab allocations': ({ slab }) => slab.allocs,
  'Pages allocated': ({ pages }) => pages.allocatedPages,
  'Pages left live': ({ pages }) => pages.livePages,
  'Failed page allocations': ({ pages }) => pages.failedAllocs,
  'Zone lock takings': ({ pages }) => pages.lockTakings,
  Fallbacks: ({ extfrag }) => extfrag.events,
  'Fragmenting fallbacks': ({ extfrag }) => extfrag.fragmenting,
};

function changeOf(before: number | null, after: number | null): Change {
  if (!before || !after) return before ? 'gone' : after ? 'appeared' : 'same';
  const factor = 1 + threshold('changeShare');
  return after > before * factor ? 'grew' : before > after * factor ? 'shrank' : 'same';
}

function differenceOf(name: string, before: number | null, after: number | null): Difference {
  return {
    name,
    change: changeOf(before, after),
    before,
    after,
    difference: (after ?? 0) - (before ?? 0),
    remark: null,
  };
}

/** A rebuild renumbers and renames `.isra.0`, `.constprop.3`, `.part.1`, `.cold` and `.llvm.123`. */
function stemOf(name: string): string {
  return name.replace(/(?:\.(?:isra|constprop|part|cold|llvm|lto_priv|\d+))+$/, '');
}

/** Pairs amounts by function and module. Some tools print no modules; a side without any matches on the function. */
function matched(before: readonly Amount[], after: readonly Amount[], usesModules: boolean): Difference[] {
  const pairs = new Map<string, { code: Amount; sums: (number | null)[] }>();
  [before, after].forEach((side, index) => {
    for (const entry of side) {
      const pair = getOrCreate(pairs, `${stemOf(entry.function)} ${usesModules ? entry.module : ''}`, () => ({
        code: entry,
        sums: [null, null],
      }));
      pair.sums[index] = (pair.sums[index] ?? 0) + entry.amount;
      pair.code = { ...entry, module: entry.module ?? pair.code.module };
    }
  });
  const rows = [...pairs.values()].map(({ code, sums }) => ({
    ...differenceOf(codeLabel(code), sums[0], sums[1]),
    function: code.function,
  }));
  return descending(
    rows.filter((row) => row.before || row.after),
    (row) => Math.abs(row.difference),
  );
}

export class Comparison {
  /** Whether amounts are per unit of time; not when a duration is missing or the units differ. */
  readonly hasRates: boolean;
  private readonly usesModules: boolean;

  constructor(
    readonly before: Baseline,
    readonly after: Baseline,
  ) {
    this.hasRates =
      before.trace?.timeUnit === after.trace?.timeUnit &&
      [before, after].every((side) => (side.selection?.duration ?? 0) > 0);
    this.usesModules = [before, after].every((side) =>
      [...side.slab.sites, ...side.pages.callers].some((site) => site.module !== null),
    );
  }

  leaks(): Difference[] {
    const rows = ['slab', 'page'].flatMap((kind) => {
      const differences = this.byCode((side) =>
        side.leaks
          .filter((leak) => leak.kind === kind)
          .map((leak) => ({
            ...leak,
            amount: this.hasRates ? (leak.growth ?? this.rate(side, leak.liveBytes)) : leak.liveBytes,
          })),
      );
      return differences.map((row) => (row.change === 'gone' ? this.explainGone(row, kind) : row));
    });
    return descending(rows, (row) => Math.abs(row.difference));
  }

  waste(): Difference[] {
    return this.byCode((side) =>
      side.slab.sites.map((site) => ({ ...site, amount: this.rate(side, site.allocatedBytes - site.requestedBytes) })),
    );
  }

  pages(): Difference[] {
    if (this.before.pages.callers.length === 0 || this.after.pages.callers.length === 0) return [];
    return this.byCode((side) =>
      side.pages.callers.map((caller) => ({ ...caller, amount: this.rate(side, caller.allocatedPages) })),
    );
  }

  fallbacks(): Difference[] {
    const rows = this.byCode((side) =>
      side.extfrag.kinds.map((kind) => ({
        function: `${kind.type} from ${kind.takenFrom}`,
        module: null,
        amount: this.rate(side, kind.events),
      })),
    );
    return rows.map((row) => ({ ...row, function: undefined }));
  }

  totals(figures: Figures): Difference[] {
    return Object.entries(figures).map(([name, of]) =>
      differenceOf(name, this.rate(this.before, of(this.before)), this.rate(this.after, of(this.after))),
    );
  }

  /** A leak that is no longer a suspect is proven fixed only if its code ran and could be judged. */
  private explainGone(row: Difference, kind: string): Difference {
    const isIt = (other: { function: string }): boolean => stemOf(other.function) === stemOf(row.function ?? '');
    const left = this.after.survivors.filter((survivor) => survivor.kind === kind && isIt(survivor));
    const ran = left.length > 0 || (kind === 'page' ? this.after.pages.callers : this.after.slab.sites).some(isIt);
    if (kind === 'page' && this.after.pages.callers.length === 0)
      return { ...row, change: 'cannot tell', remark: 'There are no stacks to name the owners of pages now.' };
    if (!ran) return { ...row, remark: 'It allocated nothing this time: check that the workload still reaches it.' };
    const unjudged = left.filter((survivor) => survivor.verdict === 'too little evidence');
    const stillGrows = unjudged.some((survivor) => this.rate(this.after, survivor.liveBytes) > (row.before ?? 0) / 2);
    if (stillGrows)
      return {
        ...row,
        change: 'cannot tell',
        remark: 'It leaves about as much behind as before, but there is too little evidence for a verdict.',
      };
    return {
      ...row,
      remark:
        left.length === 0
          ? 'It ran, and left nothing behind.'
          : `It ran; what it leaves behind is now judged: ${left[0].verdict}.`,
    };
  }

  private rate(side: Baseline, amount: number): number {
    return this.hasRates ? amount / (side.selection?.duration ?? 1) : amount;
  }

  private byCode(amountsOf: (side: Baseline) => Amount[]): Difference[] {
    return matched(amountsOf(this.before), amountsOf(this.after), this.usesModules);
  }
}

function differenceTable(rows: readonly Difference[], label: string, unit: Unit, view?: Link['view']): Tabular {
  const columns: Column<Difference>[] = fields(
    ['name', label, view === undefined ? 'text' : 'code'],
    ['change', 'Change', 'badge'],
    ['before', 'Baseline', unit],
    ['after', 'Now', unit],
    ['difference', 'Difference', unit],
    ['remark', 'Remark', 'note'],
  );
  return tabular(rows, columns, (row) =>
    view === undefined || row.function === undefined ? undefined : { view, filters: { function: row.function } },
  );
}

const bytesUnit = ({ hasRates }: Comparison): Unit => (hasRates ? 'growth' : 'bytes');
const countUnit = ({ hasRates }: Comparison): Unit => (hasRates ? 'rate' : 'count');

export const COMPARISON_TABLES = {
  'compare-leaks': (c) => differenceTable(c.leaks(), 'Function', bytesUnit(c), 'leaks'),
  'compare-bytes': (c) => differenceTable(c.totals(BYTE_TOTALS), 'Figure', bytesUnit(c)),
  'compare-counts': (c) => differenceTable(c.totals(COUNT_TOTALS), 'Figure', countUnit(c)),
  'compare-waste': (c) => differenceTable(c.waste(), 'Function', bytesUnit(c), 'slab'),
  'compare-pages': (c) => differenceTable(c.pages(), 'Caller', countUnit(c), 'pages'),
  'compare-fallbacks': (c) => differenceTable(c.fallbacks(), 'Migrate types', countUnit(c)),
} satisfies Record<string, (comparison: Comparison) => Tabular>;

export type ComparisonTableId = keyof typeof COMPARISON_TABLES;
