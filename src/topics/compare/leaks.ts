// What became of the baseline's leaks, and what grows now that did not then.
import { codeLabel } from '../../model/code-names';
import { threshold } from '../../model/thresholds';
import { getOrCreate, ratio, sumOf } from '../../shared/lists';
import { formatCount, plural } from '../../shared/units';
import type { Activity } from './activity';
import type { Baseline, OpenSide } from './baseline';
import { type Change, changeOf, codeKey, type Difference, differenceOf, largestFirst } from './differences';

type Row = Baseline['survivors'][number];
type Finding = Pick<Difference, 'change' | 'remark'>;

export interface Sides {
  readonly before: Baseline;
  readonly after: OpenSide;
  readonly usesModules: boolean;
  readonly hasRates: boolean;
  rate(side: Baseline, amount: number): number;
}

/** The rows of one function in one family. */
interface Pair {
  readonly before: Row[];
  readonly after: Row[];
}

const SUSPECT = 'leak suspect';

const RATE_REMARKS: Partial<Record<Change, string>> = {
  grew: 'It leaks faster than before.',
  shrank: 'It leaks more slowly than before.',
};

function isSuspect(row: Row): boolean {
  return row.verdict === SUSPECT;
}

/** Growth that one trace alone does not accuse. */
function mayHideLeak({ growth, verdict, pattern, liveObjects }: Row): boolean {
  if (growth !== null) return pattern !== 'bookkeeping';
  const isUndecided = verdict === 'unexplained growth' || pattern === 'reclaimable cache';
  return isUndecided && liveObjects >= threshold('leakConfident');
}

function objectsIn(rows: readonly Row[]): number {
  return sumOf(rows, (row) => row.liveObjects);
}

function bytesIn(rows: readonly Row[]): number {
  return sumOf(rows, (row) => row.liveBytes);
}

function pairsOf({ before, after, usesModules }: Sides): Pair[] {
  const pairs = new Map<string, Pair>();
  const pairOf = (row: Row): Pair =>
    getOrCreate(pairs, `${row.kind} ${codeKey(row, usesModules)}`, () => ({ before: [], after: [] }));
  // The least that a report holds is its `leaks`; its `survivors` repeat them.
  for (const row of [...before.leaks, ...before.survivors.filter((survivor) => !isSuspect(survivor))])
    pairOf(row).before.push(row);
  for (const row of after.survivors) pairOf(row).after.push(row);
  return [...pairs.values()];
}

function amountOf(sides: Sides, side: Baseline, rows: readonly Row[]): number | null {
  if (rows.length === 0) return null;
  return sumOf(rows, ({ growth, liveBytes }) => (sides.hasRates ? (growth ?? sides.rate(side, liveBytes)) : liveBytes));
}

function cannotTell(remark: string): Finding {
  return { change: 'cannot tell', remark };
}

function whyUnseen({ after }: Sides, leak: Row): string {
  if (after.lacksNames) return 'The call sites have no names now. Add the symbols of this boot.';
  if (!after.recordedKinds.includes(leak.kind)) return 'This kind of memory was not recorded now.';
  if (leak.site === null && !after.hasStacks) return 'It takes stacks to name this owner, and there are none now.';
  return 'Nothing was allocated under this name now. Check that the workload still reaches it.';
}

function judgeFormerLeak(sides: Sides, leaks: readonly Row[], others: readonly Row[], activity: Activity): Finding {
  const { allocs, allocsOnPath, verdict } = activity;
  if (allocs === 0) return cannotTell(whyUnseen(sides, leaks[0]));
  const lost = objectsIn(leaks);
  const calls = sumOf(leaks, (leak) => leak.allocs);
  if (lost === 0 || calls === 0) return cannotTell('The baseline does not say how many of its allocations leaked.');

  // What its other sites held in the baseline is no part of the leak.
  const kept = Math.max(0, activity.kept - (activity.isSameSite ? 0 : objectsIn(others)));
  const longer = Math.max(1, ratio(sides.rate(sides.before, 1), sides.rate(sides.after, 1)));
  const expected = Math.min((allocs * lost) / calls, lost * longer);
  const counts = `${formatCount(kept)} of ${plural(allocs, 'allocation')}, against ${formatCount(lost)} of ${formatCount(calls)}`;
  if (verdict === 'freed without events' && kept > threshold('goneShare') * expected) {
    return cannotTell('It now frees without events, which would hide a leak. Record with the probe on kfree_rcu.');
  }
  if (kept >= threshold('stillThereShare') * expected) {
    return { change: 'still there', remark: `It keeps ${counts}, though this trace by itself says: ${verdict}.` };
  }
  const enough = Math.min(lost, threshold('leakSurvivors'));
  if (allocsOnPath < enough)
    return cannotTell('It ran, but hardly or never by way of the callers through which it leaked.');
  if (expected < enough) return cannotTell(`It made only ${plural(allocs, 'allocation')}, too few to show the leak.`);
  if (kept > threshold('goneShare') * expected) return cannotTell(`It keeps less, but not little: ${counts}.`);
  return { change: 'gone', remark: `It ran, and keeps ${counts}.` };
}

/** Whether the baseline could name the owner of this row at all. */
function wasVisible({ before }: Sides, row: Row): boolean {
  const hadStacks = before.pages.callers.length > 0 || before.trace?.hasStacks === true;
  const hadFamily =
    row.kind === 'slab' ||
    before.survivors.some(({ kind }) => kind === row.kind) ||
    before.recordedKinds.includes(row.kind);
  return hadFamily && (row.site !== null || hadStacks);
}

function judgePair(sides: Sides, { before, after }: Pair): Finding | undefined {
  const formerLeaks = before.filter(isSuspect);
  const leaks = after.filter(isSuspect);
  if (formerLeaks.length > 0 && leaks.length > 0) {
    const change = changeOf(amountOf(sides, sides.before, formerLeaks), amountOf(sides, sides.after, leaks));
    return { change: 'still there', remark: RATE_REMARKS[change] ?? 'It leaks as fast as before.' };
  }
  if (formerLeaks.length > 0) {
    const others = before.filter((row) => !isSuspect(row));
    return judgeFormerLeak(sides, formerLeaks, others, sides.after.activityOf(formerLeaks, sides.usesModules));
  }

  const growing = leaks.length > 0 ? leaks : after.filter(mayHideLeak);
  if (growing.length === 0) return undefined;
  const share = sides.rate(sides.before, bytesIn(before)) / sides.rate(sides.after, bytesIn(after));
  if (leaks.length === 0) {
    const isNew = wasVisible(sides, growing[0]) && sides.before.survivors.length > 0 && share <= threshold('goneShare');
    const remark = `It keeps ${formatCount(objectsIn(after))}, and the baseline ${formatCount(objectsIn(before))}. If the work was the same, that is a leak.`;
    return isNew ? { change: 'new growth', remark } : undefined;
  }
  if (share >= threshold('stillThereShare')) {
    return { change: 'still there', remark: `The baseline kept as much, though it said: ${before[0].verdict}.` };
  }
  return {
    change: 'appeared',
    remark: wasVisible(sides, leaks[0]) ? null : 'The baseline’s recording could not have shown it.',
  };
}

export function leakChanges(sides: Sides): Difference[] {
  const rows = pairsOf(sides).flatMap((pair) => {
    const finding = judgePair(sides, pair);
    if (finding === undefined) return [];
    // A side that has suspects is measured by them, and otherwise by all that it keeps.
    const [before, after] = [pair.before, pair.after].map((side) =>
      side.some(isSuspect) ? side.filter(isSuspect) : side,
    );
    const code = after.at(0) ?? before[0];
    const name = codeLabel({ function: code.function, module: code.module ?? before.at(0)?.module ?? null });
    const amounts = differenceOf(name, amountOf(sides, sides.before, before), amountOf(sides, sides.after, after));
    return [{ ...amounts, ...finding, function: code.function }];
  });
  return largestFirst(rows);
}
