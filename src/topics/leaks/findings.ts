import { stemOf } from '../../model/allocator-frames';
import type { Analysis } from '../../model/analysis';
import { codeLabel } from '../../model/code-names';
import { formatBytes, formatCount, formatDuration, perTime, plural } from '../../shared/units';
import type { Finding } from '../finding';
import { suspects } from './leaks';

const CALLERS_SHOWN = 4;
const CONFIRMATIONS = {
  slab: 'kmemleak tells lost objects from hoarded ones.',
  page: 'page_owner can follow the growth for longer.',
};

/** Growth that every kernel shows. The verdict stands, since the trace cannot tell; the finding says what is known. */
const FREED_LATE = new Map([
  [
    'alloc_vmap_area',
    'Probably harmless: vmalloc keeps these records of freed areas, such as the stacks of ended tasks, and purges them in large batches. Worry only if /proc/vmallocinfo keeps growing in lines other than “unpurged vm_area”.',
  ],
  [
    'inet_twsk_alloc',
    'Probably harmless: closed TCP connections wait 60 s in TIME_WAIT. Worry only if they still pile up in a trace of several minutes.',
  ],
]);

export function leakFindings(a: Analysis): Finding[] {
  return suspects(a).map(({ row, filters }) => {
    const things = plural(row.allocs, row.kind === 'page' ? 'page block' : 'object');
    const kept =
      row.frees === 0
        ? `none of its ${things} was freed`
        : `${formatCount(row.liveObjects)} of its ${things} were never freed`;
    const callers = row.stack?.slice(1, 1 + CALLERS_SHOWN) ?? [];
    const excuse = FREED_LATE.get(stemOf(row.function));
    return {
      kind: 'leak',
      severity: excuse !== undefined ? 'low' : row.confidence === 'low' ? 'medium' : 'high',
      title: `${codeLabel(row)} grows by ${perTime(formatBytes(row.growth ?? 0), a.unit)}; ${kept}`,
      evidence:
        `${formatBytes(row.liveBytes)} live, the oldest for ${formatDuration(row.oldestAge, a.unit)}; ${row.confidence} confidence. ${row.reason}` +
        (callers.length > 0 ? ` Mostly called from ${callers.join(' ← ')}.` : ''),
      advice:
        excuse ??
        `Look for a path from ${row.site ?? row.function} that ends without a free. ${CONFIRMATIONS[row.kind]}`,
      link: { view: 'leaks', filters },
    };
  });
}
