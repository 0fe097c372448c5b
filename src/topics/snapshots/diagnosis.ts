// Why a request in the kernel's log could not be met: the page allocator's own checks, on the figures that it printed.
import type { LoggedZone, LogReport } from '../../formats/snapshots/snapshot';
import { threshold } from '../../model/thresholds';
import { descending, ratio, sumOf } from '../../shared/lists';

export type Cause = 'short' | 'fragmented' | 'cgroup limit' | 'too large' | 'forced' | 'free again' | 'unknown';

/** One zone as the request saw it. Sizes are bytes. */
export interface ZoneView {
  readonly node: number;
  readonly zone: string;
  /** Whether the request's flags and nodes let it use the zone. */
  readonly isAllowed: boolean;
  /** Whether it would stay above its floor after the request; true also when the report does not say. */
  readonly hasRoom: boolean;
  readonly freeBytes: number | null;
  /** Without CMA, for a request that is not movable. */
  readonly usableBytes: number | null;
  /** The `min` watermark, and what is kept back for requests that can use no higher zone. */
  readonly floorBytes: number | null;
  /** Free blocks of the order that was asked for or a higher one, which the request may take. */
  readonly fittingBlocks: number | null;
  readonly fittingBytes: number;
  readonly blocks: readonly number[];
}

export interface Diagnosis {
  readonly cause: Cause;
  readonly zones: readonly ZoneView[];
  /** Sums over the zones that the request could use; null when the report does not say. */
  readonly usableBytes: number | null;
  readonly floorBytes: number | null;
  readonly fittingBlocks: number | null;
}

/** These four bits have kept their meaning since 2.6.23. */
const GFP = { dma: 0x1, highMem: 0x2, dma32: 0x4, movable: 0x8 };
/** Kernels that print no names for the flags, up to 4.3, have __GFP_WAIT here. */
const OLD_GFP_WAIT = 0x10;
const OLD_GFP_HIGH = 0x20;
const ZONE_ORDER = ['DMA', 'DMA32', 'Normal', 'HighMem', 'Movable', 'CMA', 'Device'];
/** The OOM killer is called before the watermark is quite reached, and memory moves while a report is printed. */
const SLACK = 2;
const USUAL_ORDERS = 11;
/** Of a zone's free memory; the two are printed at different moments. */
const WHOLE_LIST_SHARE = 0.9;

function highestZone(mask: number): string {
  if (mask & GFP.dma) return 'DMA';
  if (mask & GFP.dma32) return 'DMA32';
  if (!(mask & GFP.highMem)) return 'Normal';
  return mask & GFP.movable ? 'CMA' : 'HighMem';
}

export function cannotWait({ flags = '', mask = 0 }: LogReport): boolean {
  if (flags.includes('GFP')) return /GFP_(?:ATOMIC|NOWAIT)/.test(flags);
  return (mask & (OLD_GFP_HIGH | OLD_GFP_WAIT)) === OLD_GFP_HIGH;
}

/** `lowmem_reserve[]` has an entry for every configured zone, and steps up at each populated one above its own. */
function reservedPages(zone: LoggedZone, allowed: readonly LoggedZone[]): number {
  const rank = ZONE_ORDER.indexOf(zone.zone);
  const higher = allowed.filter((other) => other.node === zone.node && ZONE_ORDER.indexOf(other.zone) > rank).length;
  const steps = [...new Set(zone.reserves.filter((pages) => pages > 0))];
  return higher === 0 ? 0 : (steps.at(higher - 1) ?? steps.at(-1) ?? 0);
}

function viewsOf(report: LogReport, pageSize: number): ZoneView[] {
  const { mask = GFP.highMem | GFP.movable, order = 0, nodes } = report;
  const isMovable = (mask & GFP.movable) !== 0;
  const allowed = report.zones.filter(
    ({ node, zone }) =>
      (nodes?.includes(node) ?? true) && ZONE_ORDER.indexOf(zone) <= ZONE_ORDER.indexOf(highestZone(mask)),
  );
  // The letters are migrate types: isolated blocks serve nobody, CMA only movable requests, HighAtomic only atomic ones.
  const barred = `I${isMovable ? '' : 'C'}${cannotWait(report) ? '' : 'H'}`;
  return report.zones.map((zone) => {
    const { figures } = zone;
    const listedBytes = zone.blocks.reduce((sum, { count }, size) => sum + count * 2 ** size * pageSize, 0);
    const freeBytes = figures.get('free') ?? (zone.blocks.length === 0 ? null : listedBytes);
    // A list that was cut or garbled would pass for a lack of large blocks.
    const isListWhole = zone.blocks.length >= USUAL_ORDERS || listedBytes >= WHOLE_LIST_SHARE * (freeBytes ?? 0);
    const blocks = isListWhole ? zone.blocks : [];
    const fitting = blocks.map(({ count, types }, size) => {
      const isBarred = types !== '' && [...types].every((type) => barred.includes(type));
      return size >= order && !isBarred ? count : 0;
    });
    const min = figures.get('min');
    const cmaBytes = isMovable ? 0 : (figures.get('free_cma') ?? 0);
    const usableBytes = freeBytes === null ? null : Math.max(0, freeBytes - cmaBytes);
    const floorBytes = min === undefined ? null : min + reservedPages(zone, allowed) * pageSize;
    return {
      node: zone.node,
      zone: zone.zone,
      isAllowed: allowed.includes(zone),
      hasRoom: usableBytes === null || floorBytes === null || usableBytes - 2 ** order * pageSize > floorBytes,
      freeBytes,
      usableBytes,
      floorBytes,
      fittingBlocks: blocks.length === 0 ? null : sumOf(fitting, Number),
      fittingBytes: fitting.reduce((sum, count, size) => sum + count * 2 ** size * pageSize, 0),
      blocks: blocks.map(({ count }) => count),
    };
  });
}

function causeOf(report: LogReport, zones: readonly ZoneView[]): Cause {
  const { order } = report;
  if (order === -1) return 'forced';
  if (report.cgroup !== undefined) return 'cgroup limit';
  const orders = Math.max(USUAL_ORDERS, ...report.zones.map(({ blocks }) => blocks.length));
  const hasBlocks = report.zones.some(({ blocks }) => blocks.length > 0);
  if (hasBlocks && (order ?? 0) >= orders) return 'too large';
  const judged = zones.filter(({ usableBytes, floorBytes }) => usableBytes !== null && floorBytes !== null);
  if (judged.length === 0) return order === 0 ? 'short' : 'unknown';
  const roomy = judged.filter((zone) => zone.hasRoom);
  // A request that is bound to one node does not say to which, and fails if that one is short.
  const isShortOn = (node: number): boolean => !roomy.some((zone) => zone.node === node);
  const isBound = report.flags?.includes('THISNODE') === true;
  if (roomy.length === 0 || (isBound && judged.some(({ node }) => isShortOn(node)))) return 'short';
  if (order === undefined) return 'unknown';
  if (order === 0)
    return roomy.every(({ usableBytes, floorBytes }) => (usableBytes ?? 0) < SLACK * (floorBytes ?? 0))
      ? 'short'
      : 'free again';
  if (roomy.some(({ fittingBlocks }) => fittingBlocks === null)) return 'unknown';
  const fittingShare = ratio(
    sumOf(roomy, (zone) => zone.fittingBytes),
    sumOf(roomy, (zone) => zone.usableBytes ?? 0),
  );
  return fittingShare < threshold('fittingShare') ? 'fragmented' : 'free again';
}

export function diagnose(report: LogReport, usualPageSize: number): Diagnosis {
  const pageSize = report.pageSize ?? usualPageSize;
  const zones = viewsOf(report, pageSize);
  const allowed = zones.filter(({ isAllowed }) => isAllowed);
  const cause = causeOf(report, allowed);
  // A zone that is kept back, as DMA is on a large machine, has nothing for the request, whatever blocks are free in it.
  const roomy = allowed.filter((zone) => zone.hasRoom);
  const counted = cause === 'short' || roomy.length === 0 ? allowed : roomy;
  const sum = (field: 'usableBytes' | 'floorBytes' | 'fittingBlocks'): number | null =>
    counted.some((zone) => zone[field] !== null) ? sumOf(counted, (zone) => zone[field] ?? 0) : null;
  return {
    cause,
    zones,
    usableBytes: sum('usableBytes'),
    floorBytes: sum('floorBytes'),
    fittingBlocks: sum('fittingBlocks'),
  };
}

export type Use =
  'processes' | 'shared' | 'cache' | 'unreclaimable' | 'reclaimable' | 'pageTables' | 'hugePages' | 'unowned' | 'free';

/** Where memory was at the time of the report, in bytes, largest first. Empty if the report does not say. */
export function usesOf(report: LogReport, usualPageSize: number): { use: Use; bytes: number }[] {
  if (!report.pages.has('active_anon') || !report.pages.has('free')) return [];
  const pageSize = report.pageSize ?? usualPageSize;
  const bytes = (...keys: string[]): number => sumOf(keys, (key) => report.pages.get(key) ?? 0) * pageSize;
  const anonymous = bytes('active_anon', 'inactive_anon', 'isolated_anon', 'unevictable');
  const counted: Record<Exclude<Use, 'unowned'>, number> = {
    processes: Math.max(0, anonymous - bytes('shmem')),
    shared: Math.min(anonymous, bytes('shmem')),
    cache: bytes('active_file', 'inactive_file', 'isolated_file'),
    unreclaimable: bytes('slab_unreclaimable'),
    reclaimable: bytes('slab_reclaimable', 'kernel_misc_reclaimable'),
    pageTables: bytes('pagetables', 'sec_pagetables'),
    hugePages: report.hugePageBytes,
    free: bytes('free', 'free_pcp'),
  };
  const total = report.pages.has('reserved') ? bytes('RAM') - bytes('reserved') : 0;
  const all = { ...counted, unowned: total - sumOf(Object.values(counted), Number) };
  const uses = (Object.keys(all) as Use[]).map((use) => ({ use, bytes: all[use] }));
  return descending(
    uses.filter((one) => one.bytes > 0),
    (one) => one.bytes,
  );
}
