import type { Analysis } from '../../model/analysis';
import { formatBytes, formatCount, formatPercent, plural } from '../../shared/units';
import type { Stat } from '../stat';
import { slabTotals } from './figures';

export function slabStats(analysis: Analysis): Stat[] {
  const slab = slabTotals(analysis);
  return [
    ['Live slab', formatBytes(slab.liveBytes), plural(slab.liveObjects, 'object')],
    ['Slab allocated', formatBytes(slab.allocatedBytes), plural(slab.allocs, 'allocation')],
    ['Slab waste', formatPercent(slab.wasteShare), `${formatBytes(slab.wastedBytes)} not requested`],
    ['Cross-CPU frees', formatCount(slab.crossCpuFrees), `of ${plural(slab.frees, 'matched free')}`],
    ['Reused addresses', formatCount(slab.reusedAddresses), 'freed without an event'],
    ['Unmatched frees', formatCount(slab.unmatchedFrees), 'of objects not seen allocated'],
  ];
}
