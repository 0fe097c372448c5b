// The most bytes that each group's objects held at once, by replaying allocations and frees in order.
import { Family } from '../schema/families';
import { Fate } from '../schema/store';
import { addF64, raiseF64 } from '../shared/bytes';
import { shapeOf } from '../shared/dictionary';
import { endOrder, Row } from '../store/store';
import { groupOf, isSelected, output, rows, scan } from './selection';

let nextEnd: u32 = 0;

/** Writes two f64 per group: scratch, then the peak. */
export function findPeaks(results: usize): void {
  nextEnd = 0;
  scan(Family.Slab, results, replayBlock);
}

function cellOf(row: Row, index: u32): usize {
  const group = isSelected(row, index) ? groupOf(row, index) : -1;
  return group < 0 ? 0 : output + (group << 4);
}

/** A folded row counts once, since the rows that it stands for need not have overlapped: peaks become lower bounds. */
function replayBlock(index: u32, end: u32): void {
  for (; index < end; index++) {
    const row = rows.at(index);
    const cell = row.fate == Fate.Untracked ? 0 : cellOf(row, index);
    if (!cell) continue;
    for (; nextEnd < endOrder.count; nextEnd++) {
      const endedIndex = endOrder.rows.get(nextEnd);
      const ended = rows.at(endedIndex);
      if (ended.end > row.start) break;
      const endedCell = cellOf(ended, endedIndex);
      if (endedCell) addF64(endedCell, -shapeOf(ended.shape).size);
    }
    addF64(cell, shapeOf(row.shape).size);
    raiseF64(cell + 8, load<f64>(cell));
  }
}
