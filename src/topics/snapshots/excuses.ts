// Growth that a healthy machine shows too.
import type { Analysis } from '../../model/analysis';
import { threshold } from '../../model/thresholds';
import { kindRow, totalMemory } from './kinds';
import { isCountedTwice, type SnapshotRow, snapshotRows } from './rows';
import { growthOf } from './trend';

/** The share by which the live tasks must have multiplied to account for the growth of their structures. */
const MORE_PROCESSES = 0.05;

/** A leaked task has given up its stack and its mappings, so those follow the tasks that are alive. */
function haveProcessesMultiplied(analysis: Analysis): boolean {
  const { slabinfo, allocinfo, page_owner: pageOwner } = snapshotRows(analysis);
  const witness = [
    kindRow(analysis, 'stacks'),
    slabinfo.find(({ name }) => name === 'vm_area_struct'),
    allocinfo.find(({ name }) => name === 'alloc_thread_stack_node'),
    pageOwner.find(({ name }) => name === 'pte_alloc_one'),
  ].find((trend) => typeof trend?.grownBytes === 'number');
  return witness === undefined || growthOf(witness) > MORE_PROCESSES * witness.firstBytes;
}

/** Which caches are reclaimable is not in slabinfo, but one that outgrew all unreclaimable slab must be. */
export function isReclaimable(analysis: Analysis, row: SnapshotRow): boolean {
  if (row.nature === 'reclaimable') return true;
  const unreclaimable = kindRow(analysis, 'unreclaimable');
  const isSameSpan = row.source === 'slabinfo' && unreclaimable?.values.length === row.values.length;
  if (!isSameSpan) return false;
  const reclaimable = kindRow(analysis, 'reclaimable');
  const grewAsReclaimable =
    reclaimable !== undefined &&
    growthOf(unreclaimable) < growthOf(row) / 2 &&
    growthOf(reclaimable) >= growthOf(row) / 2;
  return row.bytes > 2 * unreclaimable.bytes || (growthOf(row) > 0 && grewAsReclaimable);
}

export function isExcused(analysis: Analysis, row: SnapshotRow): boolean {
  const { nature } = row;
  if (nature === 'user memory' || nature === 'debugging' || isCountedTwice(row)) return true;
  if (isReclaimable(analysis, row)) return true;
  // These follow the load, but no load explains a tenth of all memory.
  const total = totalMemory(analysis);
  const heavyBytes = total === undefined ? threshold('heavyAloneBytes') : threshold('heavyShare') * total;
  if (growthOf(row) >= heavyBytes) return false;
  return nature === 'processes' ? haveProcessesMultiplied(analysis) : nature === 'short-lived' || nature === 'per file';
}
