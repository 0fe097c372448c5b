// Finds the rows of a few rare shapes, so that later scans can visit those alone.
import { Family } from '../schema/families';
import { Vector } from '../shared/vector';
import { ROW_BYTES } from '../store/blocks';
import { Row } from '../store/store';
import { rows, scan } from './selection';

const found = new Vector();
let wanted: usize = 0;
let byEnd = false;

/**
 * `mask` has a byte for each shape, 1 to find its rows, or with `ofEnd` the rows that it ended. The selection plays no
 * part. Gives their number; their indexes are at foundRowsAddress().
 */
export function findRows(table: Family, mask: usize, ofEnd: bool): u32 {
  found.length = 0;
  wanted = mask;
  byEnd = ofEnd;
  scan(table, 0, findInBlock);
  return <u32>(found.length >> 2);
}

export function foundRowsAddress(): usize {
  return found.data;
}

function findInBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (load<u8>(wanted + (byEnd ? row.endShape : row.shape))) found.pushWord(index);
  }
}
