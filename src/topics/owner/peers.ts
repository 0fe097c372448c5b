// The objects that are most like an owner's survivors, and so show how those should have been freed.
import { Need } from '../../../assembly/schema/scans';
import { threshold } from '../../model/thresholds';
import { countsByStack } from './allocations';
import { callers, callerTraits } from './differences';
import type { Subject } from './subject';

export interface Peers extends Subject {
  /** The caller that they all came through; undefined when they are all of the owner's objects. */
  readonly through?: string;
}

/**
 * One function often allocates for callers whose objects end in quite different places. When the survivors are one
 * caller's, only that caller's frees count, unless it has none.
 */
export function peersOf(subject: Subject): Peers {
  const caller = callers(subject).at(0);
  if (caller === undefined || caller.survivorShare < threshold('soleCallerShare') || caller.freedShare === 0)
    return subject;
  const { catalog } = subject.analysis;
  const stackOffers = new Uint8Array(catalog.trace.dictionary.stackCount);
  for (const { stack, frames } of countsByStack(subject))
    if (callerTraits(frames).includes(caller.trait)) stackOffers[stack] = Need.Frame;
  const shapeNeeds = new Uint8Array(catalog.shapes.length).fill(Need.Frame);
  return { ...subject, scans: subject.scans.narrowed({ shapeNeeds, stackOffers }), through: caller.trait };
}
