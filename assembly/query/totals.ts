// Sums over the lifetimes that begin in the range, as they stood at its end.
import { Family } from '../schema/families';
import { Profile, PROFILE_BINS, Total } from '../schema/scans';
import { Fate } from '../schema/store';
import { addF64, raiseF64 } from '../shared/bytes';
import { shapeOf } from '../shared/dictionary';
import { ROW_BYTES } from '../store/blocks';
import { Row, RowFlag } from '../store/store';
import { binAfter, from, groupOf, isSelected, output, rows, scan, sizeOf, to, useBins } from './selection';

const SERIES_BYTES: u32 = PROFILE_BINS << 2;

let profiles: usize = 0;

/** Writes Total.Count values per group, and a leak profile per group when `profilesAt` is not 0. */
export function sumLifetimes(table: Family, results: usize, profilesAt: usize): void {
  profiles = profilesAt;
  useBins(PROFILE_BINS);
  scan(table, results, sumBlock);
}

function sumBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (!isSelected(row, index)) continue;
    const group = groupOf(row, index);
    if (group < 0) continue;
    const weight = <f64>row.weight;
    const size = sizeOf(row, index) * weight;
    const count = row.has(RowFlag.Piece) ? 0 : weight;
    const totals = output + group * (Total.Count << 3);
    addF64(totals + (Total.Allocs << 3), count);
    addF64(totals + (Total.Requested << 3), shapeOf(row.shape).requested * count);
    addF64(totals + (Total.Size << 3), size);
    if (row.end >= to) {
      const age = <f64>(to - row.start);
      addF64(totals + (Total.LiveCount << 3), count);
      addF64(totals + (Total.LiveSize << 3), size);
      addF64(totals + (Total.AgeSum << 3), age * count);
      raiseF64(totals + (Total.OldestAge << 3), age);
    } else if (row.fate == Fate.Freed) {
      const life = <f64>(row.end - row.start);
      addF64(totals + (Total.Freed << 3), count);
      addF64(totals + (Total.LifetimeSum << 3), life * count);
      raiseF64(totals + (Total.LongestLife << 3), life);
      if (row.has(RowFlag.CrossCpu)) addF64(totals + (Total.CrossCpu << 3), count);
    } else if (row.fate == Fate.Reused) {
      addF64(totals + (Total.Reused << 3), count);
    }
    if (profiles) addToProfile(profiles + group * Profile.Count * SERIES_BYTES, row, <i32>count, <f32>size);
  }
}

function cell(profile: usize, series: Profile, bin: u32): usize {
  return profile + series * SERIES_BYTES + (bin << 2);
}

function addCount(at: usize, count: i32): void {
  store<i32>(at, load<i32>(at) + count);
}

function addSize(at: usize, size: f32): void {
  store<f32>(at, load<f32>(at) + size);
}

function addToProfile(profile: usize, row: Row, count: i32, size: f32): void {
  const birthBin = binAfter(row.start - from);
  addCount(cell(profile, Profile.Births, birthBin), count);
  if (row.end >= to) {
    addCount(cell(profile, Profile.SurvivorBirths, birthBin), count);
    addSize(cell(profile, Profile.SizeChange, birthBin), size);
    return;
  }
  if (row.fate == Fate.Freed) addCount(cell(profile, Profile.Lifetimes, binAfter(row.end - row.start)), count);
  const endBin = binAfter(row.end - from);
  if (endBin == birthBin) return;
  addSize(cell(profile, Profile.SizeChange, birthBin), size);
  addSize(cell(profile, Profile.SizeChange, endBin), -size);
}
