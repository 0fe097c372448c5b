import type { Analysis } from '../../model/analysis';
import { formatBytes, formatCount, formatPercent, plural } from '../../shared/units';
import type { Stat } from '../stat';
import { pageTotals } from './figures';

export function pageStats(analysis: Analysis): Stat[] {
  const pages = pageTotals(analysis);
  return [
    ['Live pages', formatCount(pages.livePages), formatBytes(pages.liveBytes)],
    [
      'Pages allocated',
      formatCount(pages.allocatedPages),
      `${plural(pages.allocs, 'allocation')}, ${formatCount(pages.failedAllocs)} failed`,
    ],
    [
      'Under the zone lock',
      formatPercent(pages.zoneLockedShare),
      `${plural(pages.zoneLockedPages, 'page')}, against those allocated`,
    ],
    ['Direct frees', formatCount(pages.directFrees), `and ${formatCount(pages.batchedFrees)} batched`],
  ];
}
