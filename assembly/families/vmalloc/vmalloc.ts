// Areas of vmalloc's address space. Which of them are backed by memory shows only in their stacks, once these have names.
import { Family } from '../../schema/families';
import { ShapeFlag } from '../../schema/sections';
import { Fate } from '../../schema/store';
import { shapeOf } from '../../shared/dictionary';
import { Event } from '../../shared/event';
import { addMark } from '../../store/lifetimes';
import { joinByAddress } from '../by-address';

export function joinVmallocEvent(event: Event): u32 {
  // A failed request is traced with the end of the range as its address, and is then tried again.
  const hasFailed = shapeOf(event.detail).flags & ShapeFlag.Failed;
  return hasFailed ? addMark(event, Fate.Failed) : joinByAddress(Family.Vmalloc, event);
}
