// A cache that runs dry takes pages just before it hands out the object. Their migrate type shows whether the cache is
// one that the kernel reclaims, like those of dentries and inodes; no slab event says so.
import { Cpu } from '../../join/cpus';
import { Kind } from '../../schema/events';
import { shapeOf } from '../../shared/dictionary';
import { Event } from '../../shared/event';
import { Vector } from '../../shared/vector';

/** Two u32 for each shape: the frames of migrate types 1 and 2, either of which may be the reclaimable one. */
const framesTaken = new Vector();

export function notePagesTaken(event: Event, cpu: Cpu): void {
  cpu.takenShape = event.key ? event.detail : 0;
  cpu.takenBy = event.task;
}

/** A kmalloc may come between, for the new slab's own bookkeeping. */
export function noteObjectAfterPages(event: Event, cpu: Cpu): void {
  if (event.kind != Kind.CacheAlloc && event.kind != Kind.CacheAllocNode) return;
  const pages = shapeOf(cpu.takenShape);
  cpu.takenShape = 0;
  if (cpu.takenBy != event.task || <u32>(pages.migratetype - 1) > 1) return;
  const index = (event.detail << 1) + pages.migratetype - 1;
  framesTaken.padWithZeros((index + 1) << 2);
  framesTaken.setWord(index, framesTaken.word(index) + (1 << pages.order));
}

export function framesTakenFor(shape: u32, migratetype: u32): u32 {
  const index = (shape << 1) + migratetype - 1;
  return index < <u32>(framesTaken.length >> 2) ? framesTaken.word(index) : 0;
}
