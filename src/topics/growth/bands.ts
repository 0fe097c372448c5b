// The ways in which a family's live memory is parted into bands.
import { Dimension } from '../../../assembly/schema/scans';
import type { Grouping } from '../../engine/scans';
import type { Analysis } from '../../model/analysis';
import { isAllocOf, type MemoryFamily } from '../../model/families';
import { groupsOf, shapeGroups } from '../../model/groupings';
import { type Owner, ownersOf, regrouped } from '../../model/owners';
import { NO_MODULE } from '../../model/row-filter';
import type { Link } from '../../model/views';
import { Numbering } from '../../shared/lists';
import { formatSize } from '../../shared/units';
import type { Series } from '../chart';
import { entryOf } from '../leaks/leaks';
import { isSuspect, type OwnerChoice, ownerLink } from '../owner/subject';

export type Band = Omit<Series, 'values'>;

export interface Bands {
  readonly grouping: Grouping;
  readonly bands: readonly Band[];
}

function linkTo(options: OwnerChoice): Link {
  return { view: 'owner', options };
}

function bandsOfOwners(analysis: Analysis, family: MemoryFamily, describe: (owner: Owner) => Band): Bands {
  const owners = ownersOf(analysis.catalog, family);
  const numbering = new Numbering<Band>();
  const groups = owners.owners.map((owner) => {
    const band = describe(owner);
    return numbering.numberOf(band.label, () => band);
  });
  return {
    grouping: regrouped(owners, numbering.items.length, (owner) => groups[owner.group]),
    bands: numbering.items,
  };
}

/** What one bug loses of one family is one band. */
function bandOfSuspect(analysis: Analysis, owner: Owner): Band {
  const companions = entryOf(analysis, owner)?.companions ?? [];
  const members = [owner, ...companions].filter((other) => other.family === owner.family && isSuspect(analysis, other));
  const rank = (member: Owner): number => (entryOf(analysis, member)?.isLead === true ? -1 : member.group);
  const first = members.reduce((best, member) => (rank(member) < rank(best) ? member : best));
  const label = members.length === 1 ? first.label : `${first.label} and ${members.length - 1} more`;
  return { label, link: ownerLink(first), tone: 'suspect' };
}

function byOwner(analysis: Analysis, family: MemoryFamily): Bands {
  return bandsOfOwners(analysis, family, (owner) =>
    isSuspect(analysis, owner) ? bandOfSuspect(analysis, owner) : { label: owner.label, link: ownerLink(owner) },
  );
}

function byModule(analysis: Analysis, family: MemoryFamily): Bands {
  return bandsOfOwners(analysis, family, (owner) => {
    const module = owner.module ?? NO_MODULE;
    return { label: module, link: linkTo({ module }) };
  });
}

/** kmalloc's events name no cache, so its objects go by their size class. */
function byCache({ catalog }: Analysis, family: MemoryFamily): Bands {
  const grouping = shapeGroups<Band>(catalog, (shape, id) => {
    if (!isAllocOf(catalog, family, shape)) return undefined;
    const cache = catalog.caches[id]?.name;
    const label = cache ?? `kmalloc, ${formatSize(shape.size)}`;
    return [label, { label, link: linkTo(cache === undefined ? { size: String(shape.size) } : { cache }) }];
  });
  return { grouping, bands: grouping.groups };
}

function byTask({ catalog }: Analysis): Bands {
  const grouping = groupsOf(Dimension.Task, catalog.tasks, ({ name }) => [
    name,
    { label: name, link: linkTo({ task: name }) },
  ]);
  return { grouping, bands: grouping.groups };
}

export const STACKINGS = { owner: byOwner, module: byModule, cache: byCache, task: byTask };

export type Stacking = keyof typeof STACKINGS;

export function stackingsOf({ catalog }: Analysis, family: MemoryFamily): Stacking[] {
  const hasCaches = catalog.shapes.some(
    (shape, id) => catalog.caches[id] !== undefined && isAllocOf(catalog, family, shape),
  );
  return (Object.keys(STACKINGS) as Stacking[]).filter((stacking) => stacking !== 'cache' || hasCaches);
}
