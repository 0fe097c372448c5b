// Matched frees: those that happen in the range, and which CPU frees what another allocated.
import { Family, MARKS } from '../schema/families';
import { NO_CPU } from '../schema/limits';
import { Fate } from '../schema/store';
import { addF64 } from '../shared/bytes';
import { ROW_BYTES } from '../store/blocks';
import { Row, RowFlag } from '../store/store';
import {
  freePassesFilters,
  groupOfFree,
  inRange,
  isSelected,
  mapped,
  output,
  rows,
  scanSums,
  sizeOf,
  to,
} from './selection';

/** Writes one f64 per group; grouping is by the free's own shape, task or stack. */
export function countFrees(table: Family, results: usize): void {
  scanSums(table, results, countBlock);
}

function countBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (!row.has(RowFlag.CountsFree) || !inRange(row.end) || !freePassesFilters(row, index)) continue;
    const group = groupOfFree(row, index);
    if (group >= 0) addF64(output + (group << 3), row.weight);
  }
}

let side: i32 = 0;
let pairedTable = Family.Slab;

/**
 * Writes a square of f64, a line per allocating CPU group and a column per freeing one: objects, frames, or for marks
 * the frames refilled on one and drained on the other.
 */
export function pairCpus(table: Family, results: usize, groups: i32): void {
  side = groups;
  pairedTable = table;
  scanSums(table, results, table == MARKS ? pairDrains : pairLifetimes);
}

function addPair(source: u32, sink: u32, amount: f64): void {
  if (source != NO_CPU && sink != NO_CPU) addF64(output + ((mapped(source) * side + mapped(sink)) << 3), amount);
}

function pairLifetimes(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (row.fate != Fate.Freed || row.end >= to || !isSelected(row, index)) continue;
    addPair(row.cpu, row.endCpu, <f64>row.weight * (pairedTable == Family.Page ? sizeOf(row, index) : 1));
  }
}

function pairDrains(index: u32, end: u32): void {
  for (; index < end; index++) {
    const row = rows.at(index);
    if (isSelected(row, index)) addPair(row.endCpu, row.cpu, <f64>row.weight * sizeOf(row, index));
  }
}
