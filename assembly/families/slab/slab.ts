// Joins slab objects by pointer. kmalloc and the caches share one table, since kfree may free either.
import { Cpu, stackCell } from '../../join/cpus';
import { Kind } from '../../schema/events';
import { Family } from '../../schema/families';
import { MAX_SHAPES, NO_CPU } from '../../schema/limits';
import { ShapeFlag } from '../../schema/sections';
import { Counter, Fate } from '../../schema/store';
import { draftCopyOf, internShape, shapeEntry, shapeOf } from '../../shared/dictionary';
import { Event, EventFlag } from '../../shared/event';
import { KeyTable } from '../../shared/key-table';
import { count } from '../../store/counters';
import { addMark, beginRow, endRow } from '../../store/lifetimes';
import { endOrder, marks, objects, Row, RowFlag } from '../../store/store';

/** Pointer to row index + 1. */
export const liveObjects = new KeyTable();

// Each of these gives the cell for the event's stack.

export function allocateObject(event: Event, cpu: Cpu): u32 {
  if (event.flags & EventFlag.PlaceholderPointer) {
    beginRow(objects, event, Fate.Untracked).setDeath(event.time, NO_CPU);
  } else if (!event.key) {
    return addMark(event, Fate.Failed);
  } else if (repeatsCacheAlloc(event, cpu)) {
    return replaceCacheAlloc(event);
  } else {
    const earlier = liveObjects.swap(event.key, objects.count + 1);
    if (earlier) endObject(earlier - 1, event, Fate.Reused);
    beginRow(objects, event, Fate.Live);
    count(Counter.LiveBytes, shapeOf(event.detail).size);
  }
  count(Counter.SlabAllocs, 1);
  return stackCell(Family.Slab, objects.count - 1, false);
}

export function freeObject(event: Event): u32 {
  if (!event.key) return addMark(event, Fate.Plain);
  const place = liveObjects.remove(event.key);
  if (!place) return addMark(event, Fate.Unmatched);
  const row = endObject(place - 1, event, Fate.Freed);
  row.state |= RowFlag.CountsFree;
  const cache = shapeOf(event.detail).cache;
  if (cache && !shapeOf(row.shape).cache) row.setIds(withCacheName(row.shape, cache), row.task, row.endTask);
  return stackCell(Family.Slab, place - 1, true);
}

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

/** 2.6.32 logs a kmalloc of constant size as kmem_cache_alloc and at once again as kmalloc. */
function repeatsCacheAlloc(event: Event, cpu: Cpu): bool {
  if (cpu.lastKey != event.key || !(shapeOf(event.detail).flags & ShapeFlag.OldStyle)) return false;
  const repeatsPlain = event.kind == Kind.Kmalloc && cpu.lastKind == Kind.CacheAlloc;
  const repeatsNode = event.kind == Kind.KmallocNode && cpu.lastKind == Kind.CacheAllocNode;
  if (!repeatsPlain && !repeatsNode) return false;
  const place = liveObjects.get(event.key);
  if (!place) return false;
  const first = objects.at(place - 1);
  return first.task == event.task && shapeOf(first.shape).size == shapeOf(event.detail).size;
}

/** The object takes the kmalloc's site and size; the first line remains as a mark, to be counted as an event. */
function replaceCacheAlloc(event: Event): u32 {
  const index = liveObjects.get(event.key) - 1;
  const row = objects.at(index);
  beginRow(marks, event, Fate.Plain).setIds(row.shape, row.task, 0);
  row.setIds(event.detail, row.task, 0);
  return stackCell(Family.Slab, index, false);
}
