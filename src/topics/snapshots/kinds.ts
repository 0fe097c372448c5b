// meminfo's counters overlap. These kinds do not, and add up to all memory.
import type { MemorySnapshot } from '../../formats/snapshots/snapshot';
import type { Analysis } from '../../model/analysis';
import { cached, sumOf } from '../../shared/lists';
import { type Trend, trendOf } from './trend';

export const KINDS = {
  unreclaimable: { label: 'Unreclaimable slab', isKernel: true, from: 'SUnreclaim' },
  reclaimable: { label: 'Reclaimable slab', isKernel: true, from: 'SReclaimable' },
  slab: { label: 'Slab', isKernel: true, from: 'Slab' },
  vmalloc: { label: 'vmalloc', isKernel: true, from: 'VmallocUsed, less the kernel stacks in it' },
  percpu: { label: 'Per-CPU memory', isKernel: true, from: 'Percpu' },
  stacks: { label: 'Kernel stacks', isKernel: true, from: 'KernelStack' },
  pageTables: { label: 'Page tables', isKernel: true, from: 'PageTables + SecPageTables' },
  other: { label: 'Other counted', isKernel: true, from: 'KReclaimable − SReclaimable + Zswap + Balloon' },
  unowned: { label: 'No counter', isKernel: true, from: 'MemTotal less all the others' },
  hugePages: { label: 'Huge page pool', isKernel: false, from: 'Hugetlb' },
  anonymous: { label: 'Processes', isKernel: false, from: 'Active + Inactive + Unevictable − Buffers − Cached' },
  shared: { label: 'tmpfs and shared', isKernel: false, from: 'Shmem' },
  cache: { label: 'Page cache', isKernel: false, from: 'Buffers + Cached − Shmem' },
  free: { label: 'Free', isKernel: false, from: 'MemFree, or zoneinfo’s free pages with its per-CPU lists' },
} as const;

export type KindName = keyof typeof KINDS;

export interface KindRow extends Trend {
  readonly kind: KindName;
}

/** NaN for a counter that is missing, which then spoils every sum that needs it. */
function counter({ holdings }: MemorySnapshot, name: string, absent = NaN): number {
  return holdings.get(name)?.bytes ?? absent;
}

/** Before 4.4 VmallocUsed was address space, device mappings included, and VmallocChunk was not yet always zero. */
function vmallocBytes(snapshot: MemorySnapshot): number {
  return counter(snapshot, 'VmallocChunk', 0) > 0 ? 0 : counter(snapshot, 'VmallocUsed');
}

function split(snapshot: MemorySnapshot, areStacksVmalloced: boolean, freeBytes?: number): Record<KindName, number> {
  const needed = (name: string): number => counter(snapshot, name);
  const optional = (name: string): number => counter(snapshot, name, 0);
  const hasSlabParts = snapshot.holdings.has('SUnreclaim') || snapshot.holdings.has('SReclaimable');
  const listed = needed('Active') + needed('Inactive') + optional('Unevictable');
  const files = optional('Buffers') + needed('Cached');
  const counted = {
    unreclaimable: hasSlabParts ? needed('SUnreclaim') : 0,
    reclaimable: hasSlabParts ? needed('SReclaimable') : 0,
    slab: hasSlabParts ? 0 : needed('Slab'),
    vmalloc: vmallocBytes(snapshot) - (areStacksVmalloced ? optional('KernelStack') : 0),
    percpu: optional('Percpu'),
    stacks: optional('KernelStack'),
    pageTables: needed('PageTables') + optional('SecPageTables'),
    other: Math.max(0, optional('KReclaimable') - optional('SReclaimable')) + optional('Zswap') + optional('Balloon'),
    hugePages: counter(snapshot, 'Hugetlb', optional('HugePages_Total')),
    anonymous: listed - files,
    shared: optional('Shmem'),
    cache: files - optional('Shmem'),
    free: freeBytes ?? needed('MemFree'),
  };
  const unowned = needed('MemTotal') - sumOf(Object.values(counted), Number);
  // A kind that a partial snapshot leaves out is unknown, and not zero.
  const orUnknown = (name: string, bytes: number): number => (isNaN(unowned) && isNaN(needed(name)) ? NaN : bytes);
  return {
    ...counted,
    unreclaimable: orUnknown('SUnreclaim', counted.unreclaimable),
    reclaimable: orUnknown('SReclaimable', counted.reclaimable),
    percpu: orUnknown('Percpu', counted.percpu),
    stacks: orUnknown('KernelStack', counted.stacks),
    shared: orUnknown('Shmem', counted.shared),
    hugePages: orUnknown('Hugetlb', counted.hugePages),
    other: orUnknown('KReclaimable', counted.other),
    unowned,
  };
}

/**
 * MemFree leaves out the per-CPU free lists, which can swell and drain by much. zoneinfo has both at one moment, so
 * its sum stands in when it was saved each time that meminfo was.
 */
export function freeBytesByZoneinfo({ catalog: { snapshots }, pageSize }: Analysis): number[] | undefined {
  const { zoneinfo, memory } = snapshots;
  if (zoneinfo === undefined || zoneinfo.snapshots.length !== memory.meminfo?.snapshots.length) return undefined;
  const isWhole = zoneinfo.snapshots.every(({ zones }, index) => {
    const total = memory.meminfo?.snapshots[index].holdings.get('MemTotal')?.bytes;
    return sumOf(zones, (zone) => zone.managed ?? 0) * pageSize === total;
  });
  if (!isWhole) return undefined;
  return zoneinfo.snapshots.map(({ zones }) => sumOf(zones, ({ free = 0, perCpu = 0 }) => free + perCpu) * pageSize);
}

export const memoryKinds = cached((analysis: Analysis): KindRow[] => {
  const sequence = analysis.catalog.snapshots.memory.meminfo;
  if (sequence === undefined) return [];
  const { snapshots, seconds } = sequence;
  // Most 64-bit kernels take stacks from vmalloc. One that does not shows it by a VmallocUsed below KernelStack.
  const areStacksVmalloced = !snapshots.some((one) => vmallocBytes(one) < counter(one, 'KernelStack'));
  const freeBytes = freeBytesByZoneinfo(analysis);
  const splits = snapshots.map((snapshot, index) => split(snapshot, areStacksVmalloced, freeBytes?.[index]));
  return (Object.keys(KINDS) as KindName[]).flatMap((kind) => {
    const values = splits.map((bytes) => (isNaN(bytes[kind]) ? null : bytes[kind]));
    return values.some((bytes) => (bytes ?? 0) !== 0) ? { kind, ...trendOf(values, seconds) } : [];
  });
});

export function kindRow(analysis: Analysis, kind: KindName): KindRow | undefined {
  return memoryKinds(analysis).find((row) => row.kind === kind);
}

export function kernelKinds(analysis: Analysis): KindRow[] {
  return memoryKinds(analysis).filter(({ kind }) => KINDS[kind].isKernel);
}

export function kernelBytes(analysis: Analysis): number {
  return sumOf(kernelKinds(analysis), (row) => Math.max(0, row.bytes));
}

export function totalMemory({ catalog }: Analysis): number | undefined {
  const snapshots = catalog.snapshots.memory.meminfo?.snapshots;
  return snapshots?.findLast(({ holdings }) => holdings.has('MemTotal'))?.holdings.get('MemTotal')?.bytes;
}
