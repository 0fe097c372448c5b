// Which kmalloc size classes the traced kernel has. arm64 before 6.5, for one, has none below 128 bytes and no 192.
import { Kind } from '../../../assembly/schema/events';
import type { Shape } from '../../engine/dictionary';
import type { Catalog } from '../../model/catalog';
import { cached } from '../../shared/lists';

const SMALLEST_CLASS = 8;
/** The two classes that are no power of two, each with the largest smallest class that a kernel can have beside it. */
const ODD_CLASSES = new Map([
  [96, 32],
  [192, 64],
]);
/** No kernel's smallest class is larger. */
const SURE_CLASS = 256;

export function isKmalloc({ kind }: Shape): boolean {
  return kind === Kind.Kmalloc || kind === Kind.KmallocNode;
}

function isUsualClass(size: number): boolean {
  return ODD_CLASSES.has(size) || (size >= SMALLEST_CLASS && Number.isInteger(Math.log2(size)));
}

/** Smallest first: those that the trace shows, and those that follow from them and that no allocation contradicts. */
const sizeClasses = cached((catalog: Catalog): number[] => {
  const kmallocs = catalog.shapes.filter(isKmalloc);
  const seen = new Set(kmallocs.map(({ size }) => size).filter(isUsualClass));
  const smallest = Math.min(SURE_CLASS, ...seen);
  const largest = Math.max(SURE_CLASS, ...seen);
  const implied = [...ODD_CLASSES].flatMap(([size, needed]) => (smallest <= needed ? [size] : []));
  for (let size = SMALLEST_CLASS; size < largest; size *= 2) if (size >= smallest) implied.push(size);
  const isPassedOver = (size: number): boolean =>
    kmallocs.some((shape) => shape.requested <= size && shape.size > size);
  return [...seen, ...implied.filter((size) => !isPassedOver(size))].sort((first, second) => first - second);
});

/** Undefined when none is known, or when the size is no class at all, as with slab debugging. */
export function classBelow(catalog: Catalog, size: number): number | undefined {
  return isUsualClass(size) ? sizeClasses(catalog).findLast((other) => other < size) : undefined;
}
