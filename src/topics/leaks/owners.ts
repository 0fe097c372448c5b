// Whom survivors are counted against: the call site, or with stacks the caller behind a wrapper or the page allocator.
import { Kind } from '../../../assembly/schema/events';
import { ASK_STACK, Dimension, NO_GROUP } from '../../../assembly/schema/scans';
import type { Grouping } from '../../engine/scans';
import { ownsItsObjects } from '../../model/allocator-frames';
import { type Catalog, isSlabAlloc } from '../../model/catalog';
import { type Backing, callerGroups } from '../../model/groupings';
import { cached, Numbering } from '../../shared/lists';

export interface Owner {
  readonly function: string;
  readonly module: string | null;
  /** Null when the owner comes from stacks. */
  readonly site: string | null;
  readonly backs: Backing | null;
  /** Page cache and user memory. */
  readonly isMovable: boolean;
  /** Objects only: the kind of event that allocates them. */
  readonly kind?: Kind;
}

export interface Owners extends Grouping {
  readonly owners: readonly Owner[];
}

export const objectOwners = cached((catalog: Catalog): Owners => {
  const { functions, owners } = catalog.code;
  const numbering = new Numbering<Owner>();
  let hasWrappers = false;
  const map = Int32Array.from(catalog.shapes, (shape) => {
    if (!isSlabAlloc(shape)) return NO_GROUP;
    const { function: name, module, role } = catalog.codeOf(shape);
    const describe = (): Owner => ({
      function: name,
      module,
      site: catalog.siteOf(shape).label,
      backs: null,
      isMovable: false,
      kind: shape.kind,
    });
    const group = numbering.numberOf(`site ${catalog.code.siteOf(shape.site)}`, describe);
    hasWrappers ||= !ownsItsObjects(role);
    return ownsItsObjects(role) ? group : ASK_STACK - group;
  });
  const stackMap = owners.callers.map((caller) => {
    if (caller < 0 || !hasWrappers) return NO_GROUP;
    const { function: name, module } = functions[caller];
    return numbering.numberOf(`caller ${caller}`, () => ({
      function: name,
      module,
      site: null,
      backs: null,
      isMovable: false,
    }));
  });
  return { dimension: Dimension.Shape, map, stackMap, owners: numbering.items, count: numbering.items.length };
});

const ANONYMOUS = { module: null, site: null, backs: null, isMovable: false };

/** Pages that are not judged by their callers, taken together by use. */
const USES: readonly Owner[] = [
  { ...ANONYMOUS, function: '(page cache and user memory)', isMovable: true },
  { ...ANONYMOUS, function: '(slabs)', backs: 'slab' },
  { ...ANONYMOUS, function: '(large kmallocs)', backs: 'large kmalloc' },
];

export const pageOwners = cached((catalog: Catalog): Owners => {
  const callers = callerGroups(catalog);
  const owners = [
    ...USES,
    ...callers.groups.map(({ function: name, module }) => ({ ...ANONYMOUS, function: name, module })),
  ];
  const stackMap = callers.map.map((group) => {
    const { backs } = callers.groups[group];
    return backs === null ? USES.length + group : USES.findIndex((use) => use.backs === backs);
  });
  const map = Int32Array.from(catalog.shapes, (shape) => {
    if (shape.kind !== Kind.PageAlloc) return NO_GROUP;
    return catalog.typeName(shape.migratetype) === 'Movable' ? 0 : ASK_STACK - stackMap[0];
  });
  return { dimension: Dimension.Shape, map, stackMap, owners, count: owners.length };
});

/** For each owner of objects, the reclaimable frames that its cache took while serving it. */
export const reclaimableFrames = cached((catalog: Catalog): Float64Array => {
  const { map, count } = objectOwners(catalog);
  const type = catalog.typeName(1) === 'Reclaimable' ? 1 : 2;
  const frames = new Float64Array(count);
  map?.forEach((owner, shape) => {
    if (owner >= 0) frames[owner] += catalog.trace.store.wasm.framesTakenFor(shape, type) >>> 0;
  });
  return frames;
});
