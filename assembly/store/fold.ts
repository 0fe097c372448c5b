// Keeps the store within its budget. Ended rows that are alike, and begin and end in the same time bins, become one row
// with a weight. Live rows are never touched, so totals and survivors stay exact.
import { renumberAddressRows } from '../families/by-address';
import { renumberFrameRows } from '../families/pages/frame-map';
import { renumberObjectRows } from '../families/slab/live-objects';
import { renumberCpuRows } from '../join/cpus';
import { Role } from '../schema/events';
import { Family, MARKS } from '../schema/families';
import { NO_CPU } from '../schema/limits';
import { Counter, Fate } from '../schema/store';
import { mix, zeroed } from '../shared/bytes';
import { shapeOf } from '../shared/dictionary';
import { roleOf } from '../shared/event-types';
import { storedBytes } from './blocks';
import { setCounter } from './counters';
import { CPU_BITS, endOrder, Row, RowFlag, Rows, rowsOf } from './store';

const RECENT_ROWS: u32 = 1 << 18;
const FINEST_BINS_SHIFT: i64 = 13;
/** Of the budget: what a fold aims for, and what ended rows must take for coarser bins to be worth it. */
const SHARE_TO_REACH = 0.6;
const SHARE_WORTH_FOLDING = 0.3;
/** Once survivors alone fill the budget, the store may grow by this factor from one fold to the next. */
const ROOM_TO_GROW = 1.2;
const END_BIN_BITS: u64 = 19;
const MOST_WEIGHT: u32 = 1 << 30;

let budget: f64 = Infinity;
let foldAt: f64 = Infinity;
/** The trace so far is cut into about 2^binsShift bins. */
let binsShift = FINEST_BINS_SHIFT;
let binShift: i64 = 0;
let dropsContext = false;

/** For each 32 rows of the table being folded: u32 bits of those kept, u32 number kept before them. */
let kept: usize = 0;

export function setBudget(bytes: f64): void {
  budget = foldAt = bytes;
}

export function keepWithinBudget(now: i64): void {
  if (storedBytes <= foldAt) return;
  while (true) {
    binShift = max(binShift, 64 - clz(now) - binsShift);
    let foldable: f64 = 0;
    for (let table = 0; table < Family.Count; table++) foldable += foldTable(table);
    setCounter(Counter.FoldedBin, <f64>((<i64>1) << binShift));
    // Coarser bins help only while ended rows, not survivors, take the room.
    if (
      storedBytes < budget * SHARE_TO_REACH ||
      foldable * offsetof<Row>() < budget * SHARE_WORTH_FOLDING ||
      !coarsen()
    )
      break;
  }
  foldAt = max(budget, storedBytes * ROOM_TO_GROW);
}

function coarsen(): bool {
  if (binsShift > 7) binsShift -= 3;
  else if (!dropsContext) dropsContext = true;
  else if (binsShift > 1) binsShift -= 3;
  else return false;
  setCounter(Counter.FoldedContext, dropsContext ? 1 : 0);
  return true;
}

function isFoldable(table: Family, row: Row): bool {
  if (table != MARKS) return row.fate != Fate.Live;
  const role = roleOf(shapeOf(row.shape).kind);
  return role != Role.Fallback && role != Role.Occurrence;
}

function forgetContext(table: Family, rows: Rows, index: u32): void {
  const row = rows.at(index);
  row.setIds(row.shape, 0, 0);
  rows.stack.set(index, 0);
  rows.endStack.set(index, 0);
  // The report's figures for each CPU come from marks.
  if (table != MARKS) row.setBirth(row.start, NO_CPU);
  row.setDeath(row.end, NO_CPU);
}

/** With the ids and the state, all that must agree for two rows to be folded. */
function placeKey(table: Family, row: Row): u64 {
  const endBin = table == MARKS ? 0 : row.end >> binShift;
  const bins = ((row.start >> binShift) << END_BIN_BITS) | endBin;
  return (((bins << CPU_BITS) | row.cpu) << CPU_BITS) | row.endCpu;
}

function areAlike(table: Family, rows: Rows, a: u32, b: u32): bool {
  const first = rows.at(a);
  const second = rows.at(b);
  return (
    first.ids == second.ids &&
    !((first.state ^ second.state) & ~RowFlag.Folded) &&
    placeKey(table, first) == placeKey(table, second) &&
    first.weight < MOST_WEIGHT &&
    rows.stack.get(a) == rows.stack.get(b) &&
    rows.endStack.get(a) == rows.endStack.get(b) &&
    rows.framesElsewhere.get(a) == rows.framesElsewhere.get(b)
  );
}

/** Gives how many foldable rows remain. */
function foldTable(table: Family): f64 {
  const rows = rowsOf(table);
  const recent = zeroed(RECENT_ROWS << 2);
  kept = zeroed(((rows.count >> 5) + 1) << 3);
  let count: u32 = 0;
  let foldable: f64 = 0;
  for (let index: u32 = 0; index < rows.count; index++) {
    const group = kept + ((index >> 5) << 3);
    if (!(index & 31)) store<u32>(group, count, 4);
    const row = rows.at(index);
    if (isFoldable(table, row)) {
      if (dropsContext) forgetContext(table, rows, index);
      const extras =
        ((<u64>(row.state & ~RowFlag.Folded)) << 32) + rows.stack.get(index) + rows.framesElsewhere.get(index);
      const cell = recent + (((mix(row.ids + mix(extras)) ^ mix(placeKey(table, row))) & (RECENT_ROWS - 1)) << 2);
      const place = load<u32>(cell);
      if (place && areAlike(table, rows, place - 1, index)) {
        const into = rows.at(place - 1);
        into.addWeight(row.weight);
        if (table == MARKS) into.death = max(into.death, row.death);
        continue;
      }
      store<u32>(cell, count + 1);
      foldable++;
    }
    store<u32>(group, load<u32>(group) | (1 << (index & 31)));
    if (count != index) rows.copy(rows, index, count);
    count++;
  }
  rows.truncate(count);
  renumber(table);
  heap.free(recent);
  heap.free(kept);
  return foldable;
}

/** From a row's old index + 1 to its new one, or 0 when it was folded into another. */
function moved(place: u32): u32 {
  const group = kept + (((place - 1) >> 5) << 3);
  const bit: u32 = 1 << ((place - 1) & 31);
  return load<u32>(group) & bit ? load<u32>(group, 4) + popcnt(load<u32>(group) & (bit - 1)) + 1 : 0;
}

function renumber(table: Family): void {
  renumberCpuRows(table, moved);
  renumberAddressRows(table, moved);
  if (table == Family.Page) renumberFrameRows(moved);
  if (table != Family.Slab) return;
  renumberObjectRows(moved);
  let count: u32 = 0;
  for (let position: u32 = 0; position < endOrder.count; position++) {
    const place = moved(endOrder.rows.get(position) + 1);
    if (place) endOrder.rows.set(count++, place - 1);
  }
  endOrder.count = count;
  endOrder.rows.truncate(count);
}
