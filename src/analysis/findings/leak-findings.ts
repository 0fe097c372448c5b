import { formatBytes, formatCount, formatDuration, perTime, plural } from '../../shared/units';
import type { Analysis } from '../analysis';
import { codeLabel } from '../code-names';
import { caveats } from '../health';
import { suspects } from '../leaks';
import type { Finding } from './finding';

const CALLERS_SHOWN = 4;

export function leakFindings(a: Analysis): Finding[] {
  return suspects(a).map(({ row, filters }) => {
    const things = plural(row.allocs, row.kind === 'page' ? 'page block' : 'object');
    const kept =
      row.frees === 0
        ? `none of its ${things} was freed`
        : `${formatCount(row.liveObjects)} of its ${things} were never freed`;
    const callers = row.stack?.slice(1, 1 + CALLERS_SHOWN) ?? [];
    return {
      kind: 'leak',
      severity: row.confidence === 'low' ? 'medium' : 'high',
      title: `${codeLabel(row)} grows by ${perTime(formatBytes(row.growth ?? 0), a.unit)}; ${kept}`,
      evidence:
        `${formatBytes(row.liveBytes)} live, the oldest for ${formatDuration(row.oldestAge, a.unit)}; ${row.confidence} confidence. ${row.reason}` +
        (callers.length > 0 ? ` Mostly called from ${callers.join(' ← ')}.` : ''),
      advice: `Look for a path from ${row.site ?? row.function} that ends without a free; kmemleak can confirm that nothing points to the memory.`,
      link: { view: 'leaks', filters },
    };
  });
}

export function healthFindings(a: Analysis): Finding[] {
  return caveats(a.catalog)
    .filter((caveat) => caveat.level === 'warning')
    .map(({ id, title, weakens, cure }) => ({
      kind: 'health',
      severity: ['lost', 'incomplete', 'no-frees', 'placeholders'].includes(id) ? 'high' : 'medium',
      title,
      evidence: weakens,
      advice: cure,
      link: { view: 'health' },
    }));
}
