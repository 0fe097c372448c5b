// The few headline figures at the top of each view.
import type { Analysis } from '../model/analysis';
import { sumOf } from '../shared/lists';
import { formatBytes, formatCount, formatPercent, plural } from '../shared/units';
import { cpuLists } from './cpus/figures';
import { fallbackTotals } from './fragmentation/figures';
import { leakEntries } from './leaks/leaks';
import type { Verdict } from './leaks/verdict';
import { pageTotals } from './pages/figures';
import { slabTotals } from './slab/figures';

export type Stat = readonly [label: string, value: string, detail: string];

function slabStats(a: Analysis): Stat[] {
  const slab = slabTotals(a);
  return [
    ['Live slab', formatBytes(slab.liveBytes), plural(slab.liveObjects, 'object')],
    ['Slab allocated', formatBytes(slab.allocatedBytes), plural(slab.allocs, 'allocation')],
    ['Slab waste', formatPercent(slab.wasteShare), `${formatBytes(slab.wastedBytes)} not requested`],
    ['Cross-CPU frees', formatCount(slab.crossCpuFrees), `of ${plural(slab.frees, 'matched free')}`],
    ['Reused addresses', formatCount(slab.reusedAddresses), 'freed without an event'],
    ['Unmatched frees', formatCount(slab.unmatchedFrees), 'of objects not seen allocated'],
  ];
}

function pageStats(a: Analysis): Stat[] {
  const pages = pageTotals(a);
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

function cpuStats(a: Analysis): Stat[] {
  const total = (field: keyof ReturnType<typeof cpuLists>[number]): number => sumOf(cpuLists(a), (cpu) => cpu[field]);
  return [
    ['Per-CPU refills', formatCount(total('refills')), plural(total('zoneLockedPages'), 'page')],
    ['Per-CPU drains', formatCount(total('drains')), plural(total('drainedPages'), 'page')],
    ['Refilled elsewhere', formatCount(total('drainedForOthers')), 'pages drained by another CPU'],
  ];
}

function fallbackStats(a: Analysis): Stat[] {
  const { events, fragmenting, severe, moderate, changedOwnership } = fallbackTotals(a);
  return [
    ['Fallbacks', formatCount(events), `${formatCount(fragmenting)} fragmenting`],
    ['Severe', formatCount(severe), 'from a block of order 3 or less'],
    ['Moderate', formatCount(moderate), 'from a larger part of a block'],
    ['Ownership changes', formatCount(changedOwnership), 'the block took the new type'],
  ];
}

function leakStats(a: Analysis): Stat[] {
  const labels: [Verdict, string][] = [
    ['leak suspect', 'Leak suspects'],
    ['held', 'Held'],
    ['freed without events', 'Freed without events'],
    ['in flight', 'In flight'],
    ['too little evidence', 'Too little evidence'],
  ];
  return labels.map(([verdict, label]) => {
    const entries = leakEntries(a).filter(({ row }) => row.verdict === verdict);
    // Objects live in pages, so the two are never added.
    const bytes = (kind: string): number => sumOf(entries, ({ row }) => (row.kind === kind ? row.liveBytes : 0));
    return [
      label,
      formatCount(entries.length),
      `${formatBytes(bytes('slab'))} of slab${bytes('page') > 0 ? `, ${formatBytes(bytes('page'))} of pages` : ''}`,
    ];
  });
}

export const STATS = {
  overview: (a) => [
    ...slabStats(a).slice(0, 3),
    ...pageStats(a).slice(0, 2),
    ...cpuStats(a).slice(0, 2),
    fallbackStats(a)[0],
  ],
  leaks: leakStats,
  slab: slabStats,
  pages: pageStats,
  cpus: cpuStats,
  fragmentation: fallbackStats,
} satisfies Record<string, (a: Analysis) => Stat[]>;

export type StatsId = keyof typeof STATS;
