// Finds the rows of a few rare shapes, so that later scans can visit those alone.
import { Family } from '../schema/families';
import { Vector } from '../shared/vector';
import { ROW_BYTES } from '../store/blocks';
import { Row } from '../store/store';
import { rows, scan } from './selection';

/** Rows are rare while they are at most one in this many. */
const RARITY: u32 = 16;

const found = new Vector();
let wanted: usize = 0;

/**
 * `mask` has a byte for each shape, 1 to find its rows. The selection plays no part. Gives their number, or -1 when they
 * are not rare; their indexes are at foundRowsAddress().
 */
export function findRows(table: Family, mask: usize): i32 {
  found.length = 0;
  wanted = mask;
  scan(table, 0, findInBlock);
  return areTooMany() ? -1 : <i32>(found.length >> 2);
}

function areTooMany(): bool {
  return <u32>(found.length >> 2) > rows.count / RARITY;
}

export function foundRowsAddress(): usize {
  return found.data;
}

function findInBlock(index: u32, end: u32): void {
  if (areTooMany()) return;
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (load<u8>(wanted + row.shape)) found.pushWord(index);
  }
}
