import type { Analysis } from '../model/analysis';
import type { ViewName } from '../model/views';
import { cached, descending } from '../shared/lists';
import { cpuFindings } from './cpus/findings';
import type { Finding, Severity } from './finding';
import { healthFindings } from './health/findings';
import { leakFindings } from './leaks/findings';
import { pageFindings } from './pages/findings';
import { slabFindings } from './slab/findings';

const RANK: Record<Severity, number> = { high: 2, medium: 1, low: 0 };

const SOURCES: readonly (readonly [views: readonly ViewName[], find: (a: Analysis) => Finding[]])[] = [
  [['health'], healthFindings],
  [['leaks'], leakFindings],
  [['slab'], slabFindings],
  [['pages', 'fragmentation'], pageFindings],
  [['cpus'], cpuFindings],
];

function ranked(findings: readonly Finding[]): Finding[] {
  return descending(findings, (finding) => RANK[finding.severity]);
}

export const allFindings = cached((a: Analysis) => ranked(SOURCES.flatMap(([, find]) => find(a))));

export function findingsOf(a: Analysis, view: ViewName): Finding[] {
  if (view === 'overview') return allFindings(a);
  const found = SOURCES.flatMap(([views, find]) => (views.includes(view) ? find(a) : []));
  return ranked(found.filter((finding) => finding.link.view === view));
}
