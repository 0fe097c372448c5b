import { Kind } from '../../../assembly/schema/events';
import type { Analysis } from '../../model/analysis';
import { threshold } from '../../model/thresholds';
import { descending, sumOf } from '../../shared/lists';
import { formatCount, formatNumber, formatPercent, listInWords, plural } from '../../shared/units';
import { type Finding, worstFew } from '../finding';
import { CPU_MATRICES, cpuLists, handoffs } from './figures';

function handoffFindings(a: Analysis): Finding[] {
  // Without the lists' own events, allocations and frees show the same movement.
  const hasLists = a.catalog.recorded(Kind.ZoneLocked) && a.catalog.recorded(Kind.PcpuDrain);
  const matrix = CPU_MATRICES[hasLists ? 'lists' : 'pages'](a);
  const total = matrix.values.reduce((sum, pages) => sum + pages, 0);
  const [took, gave] = hasLists ? ['refilled', 'drained'] : ['allocated', 'freed'];
  const heavy = handoffs(matrix).filter(
    ({ amount }) => amount >= threshold('listPages') && amount >= threshold('handoffShare') * total,
  );
  return worstFew(heavy).map(({ from, to, amount }) => ({
    kind: 'cpu-handoff',
    severity: 'medium',
    title: `Pages are ${took} on CPU ${from} and ${gave} on CPU ${to}`,
    evidence: `${plural(amount, 'page')} went this way, ${formatPercent(amount / total)} of those seen both ${took} and ${gave}. Each crosses the zone lock twice and moves between CPU caches.`,
    advice: 'Free pages on the CPU that allocated them, or hand them back to the producer through a pool.',
    link: { view: 'cpus', options: { passage: hasLists ? 'lists' : 'pages' } },
  }));
}

function imbalanceFindings(a: Analysis): Finding[] {
  const cpus = descending(cpuLists(a), (cpu) => cpu.zoneLockedPages + cpu.drainedPages);
  const total = sumOf(cpus, (cpu) => cpu.zoneLockedPages + cpu.drainedPages);
  if (cpus.length < 2 || total < threshold('listPages') || a.selection.filters.cpu !== undefined) return [];
  const [{ cpu, zoneLockedPages, drainedPages }] = cpus;
  const share = (zoneLockedPages + drainedPages) / total;
  if (share < threshold('imbalanceShare')) return [];
  return [
    {
      kind: 'cpu-imbalance',
      severity: 'low',
      title: `CPU ${cpu} does ${formatPercent(share)} of all refilling and draining`,
      evidence: `It refilled ${plural(zoneLockedPages, 'page')} and drained ${formatCount(drainedPages)}; ${plural(cpus.length, 'CPU')} appear in the trace.`,
      advice: 'Spread the work: check task affinity and interrupt routing.',
      link: { view: 'cpus' },
    },
  ];
}

function smallListFindings(a: Analysis): Finding[] {
  const cycling = cpuLists(a).filter(
    (cpu) =>
      Math.min(cpu.refills, cpu.drains) >= threshold('smallListBursts') &&
      Math.min(cpu.zoneLockedPages, cpu.drainedPages) >= threshold('listPages'),
  );
  if (cycling.length === 0) return [];
  const worst = worstFew(descending(cycling, (cpu) => cpu.refills + cpu.drains));
  const describe = ({ cpu, refills, drains, pagesPerRefill }: (typeof worst)[number]): string =>
    `CPU ${cpu} refilled ${plural(refills, 'time')}, ${formatNumber(pagesPerRefill)} pages each, and drained ${plural(drains, 'time')}`;
  return [
    {
      kind: 'small-lists',
      severity: 'low',
      title: `The per-CPU lists look too small: ${plural(cycling.length, 'CPU keeps', 'CPUs keep')} both refilling and draining`,
      evidence: `${listInWords(worst.map(describe))}.`,
      advice:
        'Enlarge them with vm.percpu_pagelist_high_fraction (vm.percpu_pagelist_fraction before 5.14); a lower value means longer lists.',
      link: { view: 'cpus' },
    },
  ];
}

export function cpuFindings(a: Analysis): Finding[] {
  return [...handoffFindings(a), ...imbalanceFindings(a), ...smallListFindings(a)];
}
