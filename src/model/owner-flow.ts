// Live memory over time, by owner. Several charts are sums of it, so it is scanned once.
import { Flow } from '../../assembly/schema/scans';
import { Records } from '../engine/scans';
import { cached, getOrCreate } from '../shared/lists';
import type { Analysis } from './analysis';
import type { MemoryFamily } from './families';
import { type Owner, ownersOf, regrouped } from './owners';

/** With more owners times bins than this, a scan for each chart is cheaper than the table. */
const MOST_CELLS = 200_000;

const flows = cached<Analysis, Map<string, Records<Flow>>>(() => new Map());

/** Record `group * bins + bin`, for `count` groups of owners. `groupOf` gives an owner's group, or NO_GROUP. */
export function flowByOwners(
  analysis: Analysis,
  family: MemoryFamily,
  bins: number,
  count: number,
  groupOf: (owner: Owner) => number,
): Records<Flow> {
  const owners = ownersOf(analysis.catalog, family);
  if (owners.count * bins > MOST_CELLS) return analysis.scans.timeline(family, regrouped(owners, count, groupOf), bins);

  const { values } = getOrCreate(flows(analysis), `${family} ${bins}`, () =>
    analysis.scans.timeline(family, owners, bins),
  );
  const length = bins * Flow.Count;
  const sums = new Float64Array(count * length);
  for (const owner of owners.owners) {
    const group = groupOf(owner);
    if (group < 0) continue;
    for (let at = 0; at < length; at++) sums[group * length + at] += values[owner.group * length + at];
  }
  return new Records(sums, Flow.Count);
}
