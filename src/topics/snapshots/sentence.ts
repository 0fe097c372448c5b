// What the snapshots come to, in a sentence or two.
import type { Analysis } from '../../model/analysis';
import { descending, sumOf } from '../../shared/lists';
import { formatBytes, formatPercent, listInWords, plural } from '../../shared/units';
import { blockSequence, freePages } from './free-blocks';
import { incidents } from './incidents';
import { kernelBytes, kernelKinds, type KindName, kindRow, KINDS, totalMemory } from './kinds';
import { isCountedTwice, type SnapshotRow, snapshotRows } from './rows';
import { growthOf, type Trend } from './trend';
import { spanOf } from './wording';

const SUBJECTS = {
  slabinfo: 'Slab',
  page_owner: 'Memory in page_owner',
  allocinfo: 'Memory in allocinfo',
  vmallocinfo: 'vmalloc memory',
};

const ONE_SNAPSHOT = 'To see what grows, add a later snapshot.';

function kindInWords(kind: KindName): string {
  if (kind === 'unowned') return 'memory that no counter owns';
  return kind === 'percpu' ? 'per-CPU memory' : KINDS[kind].label.toLowerCase();
}

function change<Row extends Trend>(
  subject: string,
  rows: readonly Row[],
  span: string,
  nameOf: (row: Row) => string,
): string {
  const grown = sumOf(rows, growthOf);
  const [chief] = descending(rows, growthOf);
  const total = grown === 0 ? 'did not change' : `${grown > 0 ? 'grew' : 'shrank'} by ${formatBytes(Math.abs(grown))}`;
  const most = growthOf(chief) > 0 ? `; ${nameOf(chief)} gained most, ${formatBytes(growthOf(chief))}` : '';
  return `${subject} ${total} ${span}${most}.`;
}

function aboutKinds(analysis: Analysis): string | undefined {
  const sequence = analysis.catalog.snapshots.memory.meminfo;
  const rows = kernelKinds(analysis);
  if (sequence === undefined || rows.length === 0) return undefined;
  const isWhole = kindRow(analysis, 'unowned') !== undefined;
  const subject = isWhole ? 'Kernel memory' : 'The kernel memory in these counters';
  if (rows.some(({ grownBytes }) => grownBytes !== null))
    return change(subject, rows, spanOf(sequence), ({ kind }) => kindInWords(kind));
  const [largest] = descending(rows, (row) => row.bytes);
  const total = totalMemory(analysis);
  const share = total === undefined ? '' : `, ${formatPercent(kernelBytes(analysis) / total)} of ${formatBytes(total)}`;
  return `${subject} is ${formatBytes(kernelBytes(analysis))}${share}; its largest part is ${kindInWords(largest.kind)}, with ${formatBytes(largest.bytes)}.`;
}

function aboutRows(analysis: Analysis, source: keyof typeof SUBJECTS): string | undefined {
  const sequence = analysis.catalog.snapshots.memory[source];
  const rows = snapshotRows(analysis)[source].filter((row) => !isCountedTwice(row));
  if (sequence === undefined || rows.length === 0) return undefined;
  const nameOf = ({ name, nature }: SnapshotRow): string => (nature === null ? name : `${name} (${nature})`);
  if (rows.some(({ grownBytes }) => grownBytes !== null))
    return change(SUBJECTS[source], rows, spanOf(sequence), nameOf);
  const [largest] = descending(rows, (row) => row.bytes);
  return `${SUBJECTS[source]} comes to ${formatBytes(sumOf(rows, (row) => row.bytes))}; ${nameOf(largest)} holds most, ${formatBytes(largest.bytes)}.`;
}

function aboutKmemleak(analysis: Analysis): string | undefined {
  const rows = snapshotRows(analysis).kmemleak.filter(({ objects }) => objects !== 0);
  if (rows.length === 0) return undefined;
  const objects = plural(
    sumOf(rows, (row) => row.objects ?? 0),
    'unreferenced object',
  );
  return `kmemleak reports ${objects}, ${formatBytes(sumOf(rows, (row) => row.bytes))} from ${plural(rows.length, 'function')}.`;
}

function aboutLog(analysis: Analysis): string | undefined {
  const all = incidents(analysis);
  if (all.length === 0) return undefined;
  const { oomKills } = analysis.catalog.snapshots;
  const failures = all.filter(({ report }) => report.kind === 'allocation failure').length;
  const parts = [
    ...(oomKills > 0 ? [plural(oomKills, 'OOM kill')] : []),
    ...(failures > 0 ? [plural(failures, 'failed allocation')] : []),
  ];
  return `The kernel’s log reports ${parts.length > 0 ? listInWords(parts) : 'a call of the OOM killer'}.`;
}

function aboutBlocks(analysis: Analysis): string {
  const lists = blockSequence(analysis)?.snapshots.at(-1)?.lists ?? [];
  if (lists.length === 0) return 'These snapshots show no kernel memory by kind or owner; meminfo and slabinfo would.';
  return `${formatBytes(freePages(lists) * analysis.pageSize)} is free. To see who holds the rest, add meminfo and slabinfo.`;
}

export function snapshotSentence(analysis: Analysis): string {
  const sources = Object.keys(SUBJECTS) as (keyof typeof SUBJECTS)[];
  const memory = aboutKinds(analysis) ?? sources.map((source) => aboutRows(analysis, source)).find(Boolean);
  const caution = memory !== undefined && analysis.catalog.snapshots.count === 1 ? ONE_SNAPSHOT : undefined;
  const sentences = [aboutLog(analysis), memory, caution, aboutKmemleak(analysis)].filter(
    (sentence) => sentence !== undefined,
  );
  return sentences.length > 0 ? sentences.join(' ') : aboutBlocks(analysis);
}
