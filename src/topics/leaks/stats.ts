import type { Analysis } from '../../model/analysis';
import { sumOf } from '../../shared/lists';
import { formatBytes, formatCount } from '../../shared/units';
import type { Stat } from '../stat';
import { leakEntries } from './leaks';
import type { Verdict } from './verdict';

export function leakStats(analysis: Analysis): Stat[] {
  const labels: [Verdict, string][] = [
    ['leak suspect', 'Leak suspects'],
    ['held', 'Held'],
    ['freed without events', 'Freed without events'],
    ['in flight', 'In flight'],
    ['too little evidence', 'Too little evidence'],
  ];
  return labels.map(([verdict, label]) => {
    const entries = leakEntries(analysis).filter(({ row }) => row.verdict === verdict);
    // Objects live in pages, so the two are never added.
    const bytes = (kind: string): number => sumOf(entries, ({ row }) => (row.kind === kind ? row.liveBytes : 0));
    return [
      label,
      formatCount(entries.length),
      `${formatBytes(bytes('slab'))} of slab${bytes('page') > 0 ? `, ${formatBytes(bytes('page'))} of pages` : ''}`,
    ];
  });
}
