// Sums over marks.
import { Kind, Role } from '../schema/events';
import { Family, MARKS } from '../schema/families';
import { SEVERE_ORDER } from '../schema/limits';
import { Tally } from '../schema/scans';
import { ShapeFlag } from '../schema/sections';
import { Fate } from '../schema/store';
import { addF64, raiseF64 } from '../shared/bytes';
import { Shape, shapeOf } from '../shared/dictionary';
import { familyOf, isKmem, roleOf } from '../shared/event-types';
import { Row, RowFlag } from '../store/store';
import {
  binAfter,
  binCount,
  from,
  groupOf,
  isSelected,
  mostKibibytesOf,
  output,
  rows,
  scanSums,
  useBins,
} from './selection';

let tallies: usize = 0;
let pageblockOrder: i32 = 0;
let directOrders: u32 = 0;

/**
 * Writes Tally.Count values per group and time bin, a group's bins side by side. Bit n of `unlistedOrders` is set when
 * order n has no per-CPU list.
 */
export function tallyMarks(results: usize, bins: u32, blockOrder: i32, unlistedOrders: u32): void {
  pageblockOrder = blockOrder;
  directOrders = unlistedOrders;
  useBins(bins);
  scanSums(MARKS, results, tallyBlock);
}

function add(tally: Tally, amount: f64): void {
  addF64(tallies + (tally << 3), amount);
}

function tallyBlock(index: u32, end: u32): void {
  for (; index < end; index++) {
    const row = rows.at(index);
    const group = inline.always(isSelected(row, index)) ? inline.always(groupOf(row, index)) : -1;
    if (group < 0) continue;
    tallies = output + (group * binCount + binAfter(row.start - from)) * (Tally.Count << 3);
    tallyRow(row, index, shapeOf(row.shape), row.weight);
  }
}

function tallyRow(row: Row, index: u32, shape: Shape, events: f64): void {
  const kind = shape.kind;
  add(Tally.Events, events);
  if (!isKmem(kind)) return;
  add(Tally.KmemEvents, events);
  const role = roleOf(kind);
  const isSlab = familyOf(kind) == Family.Slab;
  if (row.fate == Fate.Failed) {
    if (role == Role.Alloc) add(isSlab ? Tally.FailedObjects : Tally.FailedPages, events);
  } else if (role == Role.ListMove) tallyListMove(row, shape, events);
  else if (role == Role.Fallback) tallyFallback(shape, events);
  else if (role == Role.RepeatedFree) add(Tally.BatchedFrees, events);
  else if (role == Role.Resident) tallyRss(row, index, shape);
  else if (role == Role.Free) {
    add(isSlab ? Tally.SlabFrees : Tally.PageFrees, events);
    if (kind == Kind.PagevecFree) add(Tally.BatchedFrees, events);
    if (row.fate == Fate.Unmatched) add(isSlab ? Tally.UnmatchedFrees : Tally.UnmatchedPageFrees, events);
  }
}

function tallyListMove(row: Row, shape: Shape, events: f64): void {
  const isRefill = shape.kind == Kind.ZoneLocked;
  add(isRefill ? Tally.RefillEvents : Tally.DrainEvents, events);
  add(isRefill ? Tally.RefillPages : Tally.DrainPages, events * shape.size);
  if (isRefill && directOrders & (1 << shape.order)) {
    add(Tally.DirectTakings, events);
    add(Tally.DirectPages, events * shape.size);
  } else if (row.has(RowFlag.OpensBurst)) add(isRefill ? Tally.RefillBursts : Tally.DrainBursts, events);
  if (row.has(RowFlag.OpensRun)) add(isRefill ? Tally.RefillRuns : Tally.DrainRuns, events);
  if (row.has(RowFlag.CrossCpu)) add(Tally.RemoteDrainPages, events * shape.size);
}

function tallyFallback(shape: Shape, events: f64): void {
  add(Tally.Fallbacks, events);
  if (shape.flags & ShapeFlag.ChangedOwnership) add(Tally.ChangedOwnership, events);
  // Computed, since trace-cmd can print the `fragmenting` field wrongly.
  if (shape.fallbackOrder >= pageblockOrder) return;
  add(Tally.Fragmenting, events);
  if (shape.fallbackOrder <= SEVERE_ORDER) add(Tally.Severe, events);
}

function tallyRss(row: Row, index: u32, shape: Shape): void {
  if (!(shape.flags & ShapeFlag.OwnMemory)) return;
  raiseF64(tallies + (Tally.PeakRss << 3), mostKibibytesOf(row, index) * 1024);
  // A digest's rows are not in the order of time.
  if (<f64>row.start < load<f64>(tallies + (Tally.LastRssTime << 3))) return;
  store<f64>(tallies + (Tally.LastRssTime << 3), <f64>row.start);
  store<f64>(tallies + (Tally.LastRss << 3), <f64>row.end * 1024);
}
