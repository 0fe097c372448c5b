// Allocations, frees and the change in live size, bin by bin. What was live before the range goes into the first bin.
import { addF64 } from '../shared/bytes';
import { Flow, Table } from '../shared/layout';
import { ROW_BYTES } from '../join/blocks';
import { Row, RowFlag } from '../join/store';
import { binAfter, from, output, passesFilters, rows, scan, sizeOf, to, useBins } from './selection';

/** Writes Flow.Count values per bin. */
export function binLifetimes(table: Table, results: usize, bins: u32): void {
  useBins(bins);
  scan(table, results, binBlock);
}

function binAt(time: i64): usize {
  return output + binAfter(max<i64>(time - from, 0)) * (Flow.Count << 3);
}

function binBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (row.start >= to || row.end < from || !passesFilters(row, index)) continue;
    const weight = <f64>row.weight;
    const born = binAt(row.start);
    const ended = row.end < to ? binAt(row.end) : 0;
    if (row.start >= from && !row.has(RowFlag.Piece)) addF64(born + (Flow.Allocs << 3), weight);
    if (ended && row.has(RowFlag.CountsFree)) addF64(ended + (Flow.Frees << 3), weight);
    if (ended == born) continue;
    const size = sizeOf(row, index) * weight;
    addF64(born + (Flow.SizeChange << 3), size);
    if (ended) addF64(ended + (Flow.SizeChange << 3), -size);
  }
}
