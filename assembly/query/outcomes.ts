// What became of each group's allocations, and a sample of those that were never freed.
import { Family } from '../schema/families';
import { NO_GROUP, Outcome, SLICES, SurvivorAt } from '../schema/scans';
import { Fate } from '../schema/store';
import { addF64, addU32, raiseF64 } from '../shared/bytes';
import { ROW_BYTES } from '../store/blocks';
import { Row, RowFlag } from '../store/store';
import { binAfter, from, groupOf, isSelected, output, rows, scan, sizeOf, to, useBins } from './selection';

/** Writes Outcome.Count values per group. */
export function sumOutcomes(table: Family, results: usize): void {
  scan(table, results, sumBlock);
}

function sumBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    const group = inline.always(isSelected(row, index)) ? inline.always(groupOf(row, index)) : NO_GROUP;
    if (group < 0) continue;
    const sums = output + group * (Outcome.Count << 3);
    const count: f64 = row.has(RowFlag.Piece) ? 0 : row.weight;
    const isHandedOver = row.has(RowFlag.HandedOver);
    addF64(sums + (Outcome.Allocs << 3), count);
    if (row.fate == Fate.Freed || isHandedOver) {
      addF64(sums + (Outcome.EverFreed << 3), count);
      if (row.end < to || isHandedOver) addF64(sums + (Outcome.Freed << 3), count);
    } else if (row.fate == Fate.Reused) addF64(sums + (Outcome.Reused << 3), count);
    if (row.end >= to && !isHandedOver) addLive(sums, row, count, inline.always(sizeOf(row, index)) * row.weight);
  }
}

function addLive(sums: usize, row: Row, count: f64, size: f64): void {
  const age = <f64>(to - row.start);
  addF64(sums + (Outcome.Live << 3), count);
  addF64(sums + (Outcome.LiveSize << 3), size);
  addF64(sums + (Outcome.AgeSum << 3), age * count);
  raiseF64(sums + (Outcome.OldestAge << 3), age);
  if (!row.isKept) return;
  addF64(sums + (Outcome.Kept << 3), count);
  addF64(sums + (Outcome.KeptSize << 3), size);
}

let births: usize = 0;
let quotas: usize = 0;
let sampled: u32 = 0;

/**
 * Counts each group's survivors into SLICES of u32 at `counts`, and writes SurvivorAt.Count values for the first ones
 * of every slice, as many as the group's u32 in `quotasAt`. Objects that are born together are thus sampled together.
 * Gives the number written.
 */
export function sampleSurvivors(table: Family, results: usize, counts: usize, quotasAt: usize): u32 {
  births = counts;
  quotas = quotasAt;
  sampled = 0;
  useBins(SLICES);
  scan(table, results, sampleBlock);
  return sampled;
}

function sampleBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    const group = row.isKept && inline.always(isSelected(row, index)) ? inline.always(groupOf(row, index)) : NO_GROUP;
    if (group < 0) continue;
    const slice = binAfter(row.start - from);
    const cell = births + ((group * SLICES + slice) << 2);
    addU32(cell, 1);
    if (load<u32>(cell) > load<u32>(quotas + (group << 2))) continue;
    const survivor = output + sampled++ * (SurvivorAt.Count << 3);
    store<f64>(survivor, group, SurvivorAt.Group << 3);
    store<f64>(survivor, slice, SurvivorAt.Slice << 3);
    store<f64>(survivor, <f64>row.start, SurvivorAt.Start << 3);
    store<f64>(survivor, row.shape, SurvivorAt.Shape << 3);
    store<f64>(survivor, row.task, SurvivorAt.Task << 3);
    store<f64>(survivor, rows.stack.get(index), SurvivorAt.Stack << 3);
  }
}
