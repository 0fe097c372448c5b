// Some kernels trace one allocation twice in a row, with the same pointer.
import { Cpu } from '../../join/cpus';
import { Kind } from '../../schema/events';
import { ShapeFlag } from '../../schema/sections';
import { Fate } from '../../schema/store';
import { mix } from '../../shared/bytes';
import { shapeOf } from '../../shared/dictionary';
import { Event } from '../../shared/event';
import { KeyTable } from '../../shared/key-table';
import { addMark } from '../../store/lifetimes';
import { marks, Row, RowFlag } from '../../store/store';

/** Two pages of the smallest size. Anything larger comes from the page allocator. */
const LARGEST_SMALL_KMALLOC: f64 = 8192;

/** Each task whose latest large kmalloc may still be repeated: to its pointer's fingerprint, or its failure's mark + 1. */
const latestLarge = new KeyTable();

function isLargeKmalloc(event: Event): bool {
  const isKmalloc = event.kind == Kind.Kmalloc || event.kind == Kind.KmallocNode;
  return isKmalloc && shapeOf(event.detail).size > LARGEST_SMALL_KMALLOC;
}

function fingerprintOf(pointer: u64): u32 {
  return mix(pointer) | 1;
}

export function expectRepeat(event: Event): void {
  if (isLargeKmalloc(event)) latestLarge.swap(event.task, fingerprintOf(event.key));
}

/** Recent kernels trace a large kmalloc of variable size first at `__kmalloc_noprof`, and then at its caller. */
function repeatsLargeKmalloc(first: Row, event: Event): bool {
  const before = shapeOf(first.shape);
  const now = shapeOf(event.detail);
  const isSameRequest = before.requested == now.requested && before.size == now.size;
  return first.task == event.task && isSameRequest && before.site != now.site;
}

/** 2.6.32 traces a kmalloc of constant size as kmem_cache_alloc, and at once again as kmalloc. */
function repeatsCacheAlloc(first: Row, event: Event, cpu: Cpu): bool {
  if (cpu.lastKey != event.key || !(shapeOf(event.detail).flags & ShapeFlag.OldStyle)) return false;
  const repeatsPlain = event.kind == Kind.Kmalloc && cpu.lastKind == Kind.CacheAlloc;
  const repeatsNode = event.kind == Kind.KmallocNode && cpu.lastKind == Kind.CacheAllocNode;
  if (!repeatsPlain && !repeatsNode) return false;
  return first.task == event.task && shapeOf(first.shape).size == shapeOf(event.detail).size;
}

/** `first` is the live object at the event's address. */
export function isTracedTwice(first: Row, event: Event, cpu: Cpu): bool {
  if (repeatsCacheAlloc(first, event, cpu)) return true;
  if (!isLargeKmalloc(event)) return false;
  return latestLarge.remove(event.task) == fingerprintOf(event.key) && repeatsLargeKmalloc(first, event);
}

function repeatsFailure(first: Row, event: Event): bool {
  return first.fate == Fate.Failed && !first.has(RowFlag.Folded) && repeatsLargeKmalloc(first, event);
}

/** Gives the cell for the event's stack. */
export function recordFailure(event: Event): u32 {
  const place = isLargeKmalloc(event) ? latestLarge.remove(event.task) : 0;
  // The place may be a fingerprint, or date from before rows were folded, so the mark must prove itself.
  const isRepeat = place != 0 && place <= marks.count && repeatsFailure(marks.at(place - 1), event);
  if (isRepeat) marks.at(place - 1).setFate(Fate.Plain, 0);
  else if (isLargeKmalloc(event)) latestLarge.swap(event.task, marks.count + 1);
  return addMark(event, Fate.Failed);
}
