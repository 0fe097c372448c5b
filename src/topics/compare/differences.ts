// Amounts before and after, paired by the code that they belong to.
import { codeLabel } from '../../model/code-names';
import { threshold } from '../../model/thresholds';
import { descending, getOrCreate } from '../../shared/lists';

export type Change = 'appeared' | 'new growth' | 'still there' | 'grew' | 'same' | 'shrank' | 'gone' | 'cannot tell';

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

export interface Named {
  readonly function: string;
  readonly module: string | null;
}

export interface Amount extends Named {
  readonly amount: number;
}

export function changeOf(before: number | null, after: number | null): Change {
  if (!before) return after ? 'appeared' : 'same';
  if (!after) return 'gone';
  const factor = 1 + threshold('changeShare');
  if (after > before * factor) return 'grew';
  return before > after * factor ? 'shrank' : 'same';
}

export function differenceOf(name: string, before: number | null, after: number | null): Difference {
  const difference = (after ?? 0) - (before ?? 0);
  return { name, change: changeOf(before, after), before, after, difference, remark: null };
}

/** A rebuild renumbers and renames `.isra.0`, `.constprop.3`, `.part.1`, `.cold` and `.llvm.123`. */
export function withoutSuffixes(name: string): string {
  return name.replace(/(?:\.(?:isra|constprop|part|cold|llvm|lto_priv|\d+))+$/, '');
}

/** Some tools print no modules; where a side has none, code is matched by its function alone. */
export function codeKey(code: Named, usesModules: boolean): string {
  return `${withoutSuffixes(code.function)} ${usesModules ? code.module : ''}`;
}

export function largestFirst(rows: readonly Difference[]): Difference[] {
  return descending(rows, (row) => Math.abs(row.difference));
}

export function matched(before: readonly Amount[], after: readonly Amount[], usesModules: boolean): Difference[] {
  const pairs = new Map<string, { code: Named; sums: (number | null)[] }>();
  [before, after].forEach((side, index) => {
    for (const entry of side) {
      const pair = getOrCreate(pairs, codeKey(entry, usesModules), () => ({ code: entry, sums: [null, null] }));
      pair.sums[index] = (pair.sums[index] ?? 0) + entry.amount;
      pair.code = { function: entry.function, module: entry.module ?? pair.code.module };
    }
  });
  const rows = [...pairs.values()].map(({ code, sums }) => ({
    ...differenceOf(codeLabel(code), sums[0], sums[1]),
    function: code.function,
  }));
  return largestFirst(rows.filter((row) => row.before || row.after));
}
