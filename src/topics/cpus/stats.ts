import type { Analysis } from '../../model/analysis';
import { sumOf } from '../../shared/lists';
import { formatCount, plural } from '../../shared/units';
import type { Stat } from '../stat';
import { cpuLists } from './figures';

export function cpuStats(analysis: Analysis): Stat[] {
  const total = (field: keyof ReturnType<typeof cpuLists>[number]): number =>
    sumOf(cpuLists(analysis), (cpu) => cpu[field]);
  return [
    ['Per-CPU refills', formatCount(total('refills')), plural(total('zoneLockedPages'), 'page')],
    ['Per-CPU drains', formatCount(total('drains')), plural(total('drainedPages'), 'page')],
    ['Refilled elsewhere', formatCount(total('drainedForOthers')), 'pages drained by another CPU'],
  ];
}
