// The allocations that were never freed: how many were born when, and a sample of them.
import { Family } from '../schema/families';
import { NO_GROUP, SLICES, SurvivorAt } from '../schema/scans';
import { addU32 } from '../shared/bytes';
import { ROW_BYTES } from '../store/blocks';
import { Row } from '../store/store';
import { binAfter, from, groupOf, isSelected, output, rows, scan, scanSums, useBins } from './selection';

/** Writes SLICES of u32 per group. */
export function countSurvivors(table: Family, results: usize): void {
  useBins(SLICES);
  scanSums(table, results, countBlock);
}

function countBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    const group = row.isKept && isSelected(row, index) ? groupOf(row, index) : NO_GROUP;
    if (group >= 0) addU32(output + ((group * SLICES + binAfter(row.start - from)) << 2), row.weight);
  }
}

let wanted: usize = 0;
const wantedBySlice = memory.data(SLICES << 2, 4);
let sampled: u32 = 0;

/**
 * Writes SurvivorAt.Count values for the first survivors of each group and slice, as many as its u32 at `counts` says.
 * Objects that are born together are thus sampled together. Gives the number written.
 */
export function sampleSurvivors(table: Family, results: usize, counts: usize, groups: u32): u32 {
  wanted = counts;
  sampled = 0;
  memory.fill(wantedBySlice, 0, SLICES << 2);
  for (let cell: u32 = 0; cell < groups * SLICES; cell++) {
    addU32(wantedBySlice + ((cell % SLICES) << 2), load<u32>(counts + (cell << 2)));
  }
  useBins(SLICES);
  scan(table, results, sampleBlock);
  return sampled;
}

function isSliceDone(slice: u32): bool {
  return load<u32>(wantedBySlice + (slice << 2)) == 0;
}

/** The slice of a survivor among the rows [index, end), looking from one end or the other; -1 when there is none. */
function sliceOfSurvivor(index: u32, end: u32, fromEnd: bool): i32 {
  for (let step: u32 = 0; step < end - index; step++) {
    const row = rows.at(fromEnd ? end - 1 - step : index + step);
    if (row.isKept) return binAfter(max<i64>(row.start - from, 0));
  }
  return -1;
}

function sampleBlock(index: u32, end: u32): void {
  // Survivors lie in the order of time, so in a long trace most blocks are within a slice that has its sample.
  const firstSlice = sliceOfSurvivor(index, end, false);
  if (firstSlice < 0 || (isSliceDone(firstSlice) && sliceOfSurvivor(index, end, true) == firstSlice)) return;

  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    const group = row.isKept && inline.always(isSelected(row, index)) ? inline.always(groupOf(row, index)) : NO_GROUP;
    if (group < 0) continue;
    const slice = binAfter(row.start - from);
    const cell = wanted + ((group * SLICES + slice) << 2);
    if (!load<u32>(cell)) continue;
    addU32(cell, -1);
    addU32(wantedBySlice + (slice << 2), -1);
    const survivor = output + sampled++ * (SurvivorAt.Count << 3);
    store<f64>(survivor, group, SurvivorAt.Group << 3);
    store<f64>(survivor, slice, SurvivorAt.Slice << 3);
    store<f64>(survivor, <f64>row.start, SurvivorAt.Start << 3);
    store<f64>(survivor, row.shape, SurvivorAt.Shape << 3);
    store<f64>(survivor, row.task, SurvivorAt.Task << 3);
    store<f64>(survivor, rows.stack.get(index), SurvivorAt.Stack << 3);
  }
}
