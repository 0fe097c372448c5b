import { Kind } from '../../../assembly/schema/events';
import type { Analysis } from '../../model/analysis';
import { UNKNOWN } from '../../model/code-names';
import type { Filters } from '../../model/selection';
import { threshold } from '../../model/thresholds';
import { descending, ratio } from '../../shared/lists';
import {
  formatBytes,
  formatCount,
  formatNumber,
  formatPercent,
  listInWords,
  perTime,
  plural,
} from '../../shared/units';
import { type Finding, worstFew } from '../finding';
import { pageblockOrder } from '../fragmentation/figures';
import { failures, pageCallers, pageTotals, type PageTraffic, taskPageTraffic } from './figures';

interface Actor extends PageTraffic {
  readonly name: string;
  readonly filters: Filters;
}

function tasksOf(a: Analysis): Actor[] {
  return taskPageTraffic(a).flatMap((traffic, task) => {
    const name = a.catalog.tasks[task].label;
    return traffic.frees + traffic.lockTakings + traffic.failedAllocs > 0
      ? [{ ...traffic, name, filters: { task: name } }]
      : [];
  });
}

/** The leaders in a figure, with their amounts: `cat-12 (30) and ls-13 (4)`. */
function leaders(actors: readonly Actor[], amount: (actor: Actor) => number): string {
  const top = worstFew(
    descending(
      actors.filter((actor) => amount(actor) > 0),
      amount,
    ),
  );
  return listInWords(top.map((actor) => `${actor.name} (${formatCount(amount(actor))})`));
}

function lockFindings(a: Analysis, tasks: readonly Actor[]): Finding[] {
  const { lockTakings, zoneLockedPages, zoneLockedShare, allocatedPages } = pageTotals(a);
  if (lockTakings < threshold('lockTakings') || zoneLockedShare < threshold('lockShare')) return [];
  return [
    {
      kind: 'zone-lock',
      severity: 'low',
      title: `The zone lock was taken ${plural(lockTakings, 'time')}, ${perTime(formatNumber(lockTakings / a.duration), a.unit)}`,
      evidence: `${plural(zoneLockedPages, 'page')} came from the buddy lists under the lock, against ${formatCount(allocatedPages)} allocated. Most takings: ${leaders(tasks, (task) => task.lockTakings)}.`,
      advice:
        'Reuse pages instead of freeing and allocating them, prefer orders that the per-CPU lists hold, and check contention with perf lock.',
      link: { view: 'pages', options: { by: 'task' } },
    },
  ];
}

function batchingFindings(a: Analysis, tasks: readonly Actor[]): Finding[] {
  const callers = pageCallers(a).filter((row) => row.function !== UNKNOWN && row.backs === null);
  const actors: readonly Actor[] =
    callers.length > 0 ? callers.map((row) => ({ ...row, name: row.caller, filters: { frame: row.function } })) : tasks;
  const heavy = actors.filter(
    ({ directFrees, frees }) =>
      directFrees >= threshold('directFrees') && directFrees >= threshold('directShare') * frees,
  );
  const unsure = a.catalog.recorded(Kind.PageFreeBatched, Kind.PagevecFree)
    ? ''
    : ' The trace has no mm_page_free_batched events; if they were not enabled, disregard this.';
  return worstFew(descending(heavy, (actor) => actor.directFrees)).map(
    ({ name, directFrees, batchedFrees, filters }) => ({
      kind: 'unbatched-frees',
      severity: 'low',
      title: `${name} frees pages one call at a time`,
      evidence: `${plural(directFrees, 'direct free')}, ${perTime(formatNumber(directFrees / a.duration), a.unit)}, against ${formatCount(batchedFrees)} in batches.${unsure}`,
      advice: 'Collect the pages and free them together, with release_pages() or a folio_batch.',
      link:
        callers.length > 0
          ? { view: 'pages', options: { by: 'caller' } }
          : { view: 'pages', filters, options: { by: 'task' } },
    }),
  );
}

function pressureFindings(a: Analysis, tasks: readonly Actor[]): Finding[] {
  const { batchedFrees, frees } = pageTotals(a);
  if (batchedFrees < threshold('batchedFrees') || batchedFrees < threshold('batchedShare') * frees) return [];
  return [
    {
      kind: 'memory-pressure',
      severity: 'low',
      title: `${plural(batchedFrees, 'page was', 'pages were')} freed in batches, which can be a sign of memory pressure`,
      evidence: `That is ${formatPercent(ratio(batchedFrees, Math.max(frees, batchedFrees)))} of all page frees. Most are by ${leaders(tasks, (task) => task.batchedFrees)}.`,
      advice:
        'Reclaim frees this way, but so do exits and unmaps. If the tasks are kswapd or are allocating, check /proc/pressure/memory and the LRU lock.',
      link: { view: 'pages', options: { by: 'task' } },
    },
  ];
}

function failureFindings(a: Analysis, tasks: readonly Actor[]): Finding[] {
  return worstFew(failures(a)).map(({ site, order, bytes, gfp, failures: count }): Finding => {
    const isHuge = order !== null && order >= pageblockOrder(a.catalog).order;
    const what =
      order === null
        ? `of ${formatBytes(bytes)} at ${site}`
        : `of order ${order} (${formatBytes(bytes)}${isHuge ? ', a huge page' : ''})`;
    const by = order === null ? '' : ` Page allocations failed in ${leaders(tasks, (task) => task.failedAllocs)}.`;
    const mayFail = /NOWARN|NORETRY|MAYFAIL|TRANSHUGE/.test(gfp)
      ? ' The flags show that the caller was prepared for it.'
      : '';
    const isHighOrder = order !== null && order > 0;
    return {
      kind: isHighOrder ? 'failed-high-order' : 'failed-allocation',
      severity: mayFail === '' ? 'high' : 'medium',
      title: `${plural(count, 'allocation')} ${what} failed`,
      evidence: `Flags: ${gfp}.${mayFail}${by}`,
      advice: isHighOrder
        ? 'No free block was large enough: see Fragmentation. Reserve such blocks at boot, or fall back to smaller ones.'
        : 'Memory was short or a cgroup was at its limit: see dmesg.',
      link: { view: 'pages', filters: order === null ? {} : { order: String(order) } },
    };
  });
}

export function pageFindings(a: Analysis): Finding[] {
  const tasks = tasksOf(a);
  return [
    ...failureFindings(a, tasks),
    ...lockFindings(a, tasks),
    ...pressureFindings(a, tasks),
    ...batchingFindings(a, tasks),
  ];
}
