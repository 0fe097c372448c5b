// Sums over the lifetimes that begin in the range, as they stood at its end.
import { Family } from '../schema/families';
import { Total } from '../schema/scans';
import { Fate } from '../schema/store';
import { addF64, raiseF64 } from '../shared/bytes';
import { shapeOf } from '../shared/dictionary';
import { ROW_BYTES } from '../store/blocks';
import { Row, RowFlag } from '../store/store';
import { groupOf, isSelected, longestSpanOf, output, rows, scanSums, sizeOf, spanSumOf, to } from './selection';

/** Writes Total.Count values per group. */
export function sumLifetimes(table: Family, results: usize): void {
  scanSums(table, results, sumBlock);
}

function sumBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (!inline.always(isSelected(row, index))) continue;
    const group = inline.always(groupOf(row, index));
    if (group < 0) continue;
    const weight = <f64>row.weight;
    const size = inline.always(sizeOf(row, index)) * weight;
    const count = row.has(RowFlag.Piece) ? 0 : weight;
    const totals = output + group * (Total.Count << 3);
    addF64(totals + (Total.Allocs << 3), count);
    addF64(totals + (Total.Requested << 3), shapeOf(row.shape).requested * count);
    addF64(totals + (Total.Size << 3), size);
    if (row.end >= to) {
      addF64(totals + (Total.LiveCount << 3), count);
      addF64(totals + (Total.LiveSize << 3), size);
      addF64(totals + (Total.AgeSum << 3), spanSumOf(row, index));
      raiseF64(totals + (Total.OldestAge << 3), longestSpanOf(row, index));
    } else if (row.fate == Fate.Freed) {
      addF64(totals + (Total.Freed << 3), count);
      addF64(totals + (Total.LifetimeSum << 3), spanSumOf(row, index));
      raiseF64(totals + (Total.LongestLife << 3), longestSpanOf(row, index));
      if (row.has(RowFlag.CrossCpu)) addF64(totals + (Total.CrossCpu << 3), count);
    } else if (row.fate == Fate.Reused) {
      addF64(totals + (Total.Reused << 3), count);
    }
  }
}
