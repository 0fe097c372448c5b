import { Kind } from '../../../assembly/schema/events';
import { Total } from '../../../assembly/schema/scans';
import type { Analysis } from '../../model/analysis';
import type { Catalog } from '../../model/catalog';
import { codeLabel } from '../../model/code-names';
import { objectsByShape, rollUpTotals, shapeGroups } from '../../model/groupings';
import { threshold } from '../../model/thresholds';
import { cached, descending, getOrCreate } from '../../shared/lists';
import { formatBytes, formatCount, formatPercent, plural } from '../../shared/units';
import { type Finding, worstFew } from '../finding';

const CACHE_ALIGNMENT = 8;

interface Request {
  readonly site: string;
  readonly name: string;
  readonly requested: number;
  readonly size: number;
}

interface Waste extends Request {
  readonly allocs: number;
  readonly liveObjects: number;
}

const requestGroups = cached((catalog: Catalog) =>
  shapeGroups<Request>(catalog, (shape) => {
    const { kind, requested, size } = shape;
    if ((kind !== Kind.Kmalloc && kind !== Kind.KmallocNode) || size <= requested) return undefined;
    const request = { site: catalog.siteOf(shape).label, name: codeLabel(catalog.codeOf(shape)), requested, size };
    return [`${catalog.code.siteOf(shape.site)} ${requested} ${size}`, request];
  }),
);

/** The kmalloc class under this one. Undefined for a size that is no class, as with slab debugging. */
function classBelow(size: number): number | undefined {
  const between: Partial<Record<number, number>> = { 96: 64, 128: 96, 192: 128, 256: 192 };
  return between[size] ?? (size > 8 && Number.isInteger(Math.log2(size)) ? size / 2 : undefined);
}

function isJustAbove({ requested, size }: Request): boolean {
  const below = classBelow(size);
  return below !== undefined && requested > below && requested <= below * (1 + threshold('nearClassExcess'));
}

function slotInOwnCache({ requested }: Request): number {
  return Math.ceil(requested / CACHE_ALIGNMENT) * CACHE_ALIGNMENT;
}

function savings({ allocs, liveObjects }: Waste, each: number): string {
  const live = liveObjects > 0 ? `, ${formatBytes(liveObjects * each)} of it in objects still live` : '';
  return `${formatBytes(each)} an object: ${formatBytes(allocs * each)} over ${plural(allocs, 'allocation')}${live}`;
}

function nearClassFindings(wastes: readonly Waste[]): Finding[] {
  // A site's requests of slightly different sizes make one finding, which names the largest.
  const merged = new Map<string, Waste>();
  for (const waste of wastes.filter(isJustAbove)) {
    const key = `${waste.name} ${waste.site} ${waste.size}`;
    const sum = getOrCreate(merged, key, () => ({ ...waste, allocs: 0, liveObjects: 0 }));
    const requested = Math.max(sum.requested, waste.requested);
    merged.set(key, {
      ...sum,
      requested,
      allocs: sum.allocs + waste.allocs,
      liveObjects: sum.liveObjects + waste.liveObjects,
    });
  }
  const savedEach = ({ size }: Waste): number => size - (classBelow(size) ?? size);
  const worthwhile = [...merged.values()].filter((waste) => waste.allocs * savedEach(waste) >= threshold('wasteBytes'));
  return worstFew(descending(worthwhile, (waste) => waste.allocs * savedEach(waste))).map((waste) => {
    const below = waste.size - savedEach(waste);
    return {
      kind: 'near-size-class',
      severity: 'medium',
      title: `${waste.name} asks for ${waste.requested} bytes and gets ${waste.size}, wasting ${formatPercent(1 - waste.requested / waste.size)}`,
      evidence: `The request is ${plural(waste.requested - below, 'byte')} above the ${below}-byte class. Fitting it would save ${savings(waste, savedEach(waste))}.`,
      advice: `Trim the allocation at ${waste.site} to ${below} bytes, or give it a kmem_cache of its own.`,
      link: { view: 'slab', filters: { site: waste.site } },
    };
  });
}

function ownCacheFindings(wastes: readonly Waste[], pageSize: number): Finding[] {
  const savedEach = (waste: Waste): number => waste.size - slotInOwnCache(waste);
  const worthwhile = wastes.filter(
    (waste) =>
      !isJustAbove(waste) &&
      waste.size <= 2 * pageSize &&
      waste.allocs >= threshold('ownCacheAllocs') &&
      savedEach(waste) >= threshold('ownCacheWaste') * waste.size &&
      waste.allocs * savedEach(waste) >= threshold('wasteBytes'),
  );
  return worstFew(descending(worthwhile, (waste) => waste.allocs * savedEach(waste))).map((waste) => ({
    kind: 'own-cache',
    severity: 'low',
    title: `${waste.name} would gain from a cache of its own`,
    evidence: `It asks ${formatCount(waste.allocs)} times for ${waste.requested} bytes and gets ${waste.size}. Slots of ${slotInOwnCache(waste)} bytes would save ${savings(waste, savedEach(waste))}.`,
    advice: `Create a kmem_cache for the objects allocated at ${waste.site}.`,
    link: { view: 'slab', filters: { site: waste.site } },
  }));
}

export function slabFindings(a: Analysis): Finding[] {
  const groups = requestGroups(a.catalog);
  const totals = rollUpTotals(objectsByShape(a), groups);
  const wastes = groups.groups
    .map((request, group) => ({
      ...request,
      allocs: totals.get(group, Total.Allocs),
      liveObjects: totals.get(group, Total.LiveCount),
    }))
    .filter((waste) => waste.allocs > 0);
  return [...nearClassFindings(wastes), ...ownCacheFindings(wastes, a.pageSize)];
}
