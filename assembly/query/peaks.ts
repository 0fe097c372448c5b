// The most bytes that each group's objects held at once, by replaying allocations and frees in order.
import { Family } from '../schema/families';
import { Fate } from '../schema/store';
import { addF64, raiseF64 } from '../shared/bytes';
import { shapeOf } from '../shared/dictionary';
import { ROW_BYTES } from '../store/blocks';
import { endOrder, FOREVER, objects, Row } from '../store/store';
import { groupOf, isSelected, output, rows, scan } from './selection';

/** The place in `endOrder` of the next end to replay, and its time. */
let nextEnd: u32 = 0;
let nextEndTime: i64 = 0;

/** Writes two f64 per group: scratch, then the peak. */
export function findPeaks(results: usize): void {
  moveToEnd(0);
  scan(Family.Slab, results, replayBlock);
}

function moveToEnd(place: u32): void {
  nextEnd = place;
  nextEndTime = place < endOrder.count ? objects.at(endOrder.rows.get(place)).end : FOREVER;
}

function cellOf(row: Row, index: u32): usize {
  const group = inline.always(isSelected(row, index)) ? inline.always(groupOf(row, index)) : -1;
  return group < 0 ? 0 : output + (group << 4);
}

/** A folded row counts once, since the rows that it stands for need not have overlapped: peaks become lower bounds. */
function replayBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    const cell = row.fate == Fate.Untracked ? 0 : inline.always(cellOf(row, index));
    if (!cell) continue;
    for (; nextEndTime <= row.start; moveToEnd(nextEnd + 1)) {
      const endedIndex = endOrder.rows.get(nextEnd);
      const ended = rows.at(endedIndex);
      const endedCell = inline.always(cellOf(ended, endedIndex));
      if (endedCell) addF64(endedCell, -shapeOf(ended.shape).size);
    }
    addF64(cell, shapeOf(row.shape).size);
    raiseF64(cell + 8, load<f64>(cell));
  }
}
