// Joins slab objects by pointer. kmalloc and the caches share one table, since kfree may free either.
import { Cpu, stackCell } from '../../join/cpus';
import { Kind, Role } from '../../schema/events';
import { Family } from '../../schema/families';
import { MAX_SHAPES, NO_CPU } from '../../schema/limits';
import { ShapeFlag } from '../../schema/sections';
import { Counter, Fate } from '../../schema/store';
import { draftCopyOf, internShape, shapeEntry, shapeOf } from '../../shared/dictionary';
import { Event, EventFlag } from '../../shared/event';
import { roleOf } from '../../shared/event-types';
import { count } from '../../store/counters';
import { addMark, beginRow, endRow } from '../../store/lifetimes';
import { AGE_SHIFT, endOrder, marks, objects, Row, RowFlag } from '../../store/store';
import { noteObjectAfterPages } from './backing-pages';
import { placeOfObject, removeObject, swapObject } from './live-objects';
import { expectRepeat, isTracedTwice, recordFailure } from './repeats';

// Each of these gives the cell for the event's stack.

/** @inline */
export function joinSlabEvent(event: Event, cpu: Cpu): u32 {
  if (roleOf(event.kind) == Role.Free) return freeObject(event);
  if (cpu.takenShape) noteObjectAfterPages(event, cpu);
  return allocateObject(event, cpu);
}

/** @inline */
function allocateObject(event: Event, cpu: Cpu): u32 {
  if (event.flags & EventFlag.PlaceholderPointer) {
    beginRow(objects, event, Fate.Untracked).setDeath(event.time, NO_CPU);
  } else if (!event.key) {
    return recordFailure(event);
  } else {
    beginRow(objects, event, Fate.Live);
    const earlier = swapObject(event.key, objects.count);
    if (earlier && isTracedTwice(objects.at(earlier - 1), event, cpu)) return takeOverObject(earlier - 1, event);
    if (earlier) endObject(earlier - 1, event, Fate.Reused);
    expectRepeat(event);
    count(Counter.LiveBytes, shapeOf(event.detail).size);
  }
  count(Counter.SlabAllocs, 1);
  return stackCell(Family.Slab, objects.count - 1, false);
}

/** The object stays live by the report's rule, and a free may still follow; verdicts take it as freed. */
export function handOverObject(event: Event): u32 {
  const markCell = addMark(event, Fate.Plain);
  const place = placeOfObject(event.key);
  if (!place) return markCell;
  const row = objects.at(place - 1);
  // An skb's head may be used again without a new allocation, and then be handed over once more.
  if (!row.has(RowFlag.HandedOver)) objects.handedAtAge.set(place - 1, <u32>((event.time - row.start) >> AGE_SHIFT));
  row.state |= RowFlag.HandedOver;
  row.setFate(Fate.Live, event.detail);
  if (event.kind == Kind.KfreeRcu) count(Counter.MatchedProbes, 1);
  return stackCell(Family.Slab, place - 1, true);
}

/** @inline */
function freeObject(event: Event): u32 {
  if (!event.key) return addMark(event, Fate.Plain);
  const place = removeObject(event.key);
  if (!place) return addMark(event, Fate.Unmatched);
  const row = endObject(place - 1, event, Fate.Freed);
  row.state |= RowFlag.CountsFree;
  const cache = shapeOf(event.detail).cache;
  if (cache && !shapeOf(row.shape).cache) row.setIds(withCacheName(row.shape, cache), row.task, row.endTask);
  return stackCell(Family.Slab, place - 1, true);
}

/** @inline */
function endObject(index: u32, event: Event, fate: Fate): Row {
  const row = objects.at(index);
  endRow(row, event, fate);
  endOrder.rows.set(endOrder.count++, index);
  count(Counter.LiveBytes, -shapeOf(row.shape).size);
  return row;
}

/** A shape's entry remembers the variant made last, which is nearly always the one wanted. */
function withCacheName(shape: u32, cache: u32): u32 {
  const latest = shapeEntry(shape).extra;
  if (shapeOf(latest).cache == cache) return latest;
  const draft = draftCopyOf(shape);
  draft.cache = cache;
  draft.flags |= ShapeFlag.CacheFromFree;
  const variant = internShape(draft);
  return variant < <u32>MAX_SHAPES ? (shapeEntry(shape).extra = variant) : shape;
}

/** The object takes the second line's site and size; the first remains as a mark, and the new row is dropped. */
function takeOverObject(index: u32, event: Event): u32 {
  const row = objects.at(index);
  swapObject(event.key, index + 1);
  objects.count--;
  beginRow(marks, event, Fate.Plain).setIds(row.shape, row.task, 0);
  row.setIds(event.detail, row.task, 0);
  return stackCell(Family.Slab, index, false);
}
