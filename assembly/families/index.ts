// Hands an event to the family that joins it. Each call gives the cell for the event's stack.
import { Cpu } from '../join/cpus';
import { Role } from '../schema/events';
import { Family } from '../schema/families';
import { Fate } from '../schema/store';
import { Event } from '../shared/event';
import { familyOf, roleOf } from '../shared/event-types';
import { addMark } from '../store/lifetimes';
import { joinPageEvent } from './pages/pages';
import { recordRss } from './pages/rss';
import { joinPercpuEvent } from './percpu/percpu';
import { handOverObject, joinSlabEvent } from './slab/slab';
import { joinVmallocEvent } from './vmalloc/vmalloc';

// AssemblyScript cannot check that a switch is complete, so a new family stops the build here until it has its case.
if (Family.Count != 5) ERROR('joinByFamily() needs a case for every family.');

/** `opensRun` says that the task's previous kmem event was of another kind. @inline */
export function joinByFamily(event: Event, cpu: Cpu, opensRun: bool): u32 {
  switch (familyOf(event.kind)) {
    case Family.Slab:
      return joinSlabEvent(event, cpu);
    case Family.Page:
      return joinPageEvent(event, cpu, opensRun);
    case Family.Percpu:
      return joinPercpuEvent(event);
    case Family.Vmalloc:
      return joinVmallocEvent(event);
    default:
      return joinOtherEvent(event);
  }
}

function joinOtherEvent(event: Event): u32 {
  const role = roleOf(event.kind);
  if (role == Role.Handover) return handOverObject(event);
  if (role != Role.Resident) return addMark(event, Fate.Plain);
  recordRss(event);
  return 0;
}
