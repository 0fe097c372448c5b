import type { Analysis } from '../../model/analysis';
import { formatCount } from '../../shared/units';
import type { Stat } from '../stat';
import { fallbackTotals } from './figures';

export function fallbackStats(analysis: Analysis): Stat[] {
  const { events, fragmenting, severe, moderate, changedOwnership } = fallbackTotals(analysis);
  return [
    ['Fallbacks', formatCount(events), `${formatCount(fragmenting)} fragmenting`],
    ['Severe', formatCount(severe), 'from a block of order 3 or less'],
    ['Moderate', formatCount(moderate), 'from a larger part of a block'],
    ['Ownership changes', formatCount(changedOwnership), 'the block took the new type'],
  ];
}
