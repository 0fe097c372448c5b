// The work that goes on beside a group's survivors. It is measured in allocations that ended, and counted by cell:
// a cell is one actor (a task, or the tasks of one name) in one entry (a system call or an interrupt).
import { Family } from '../schema/families';
import { Peer, SLICES } from '../schema/scans';
import { Fate } from '../schema/store';
import { addU32 } from '../shared/bytes';
import { ROW_BYTES } from '../store/blocks';
import { AGE_SHIFT, Row, RowFlag } from '../store/store';
import { binAfter, from, groupOf, isSelected, output, rows, scan, useBins } from './selection';

let taskCells: usize = 0;
let stackCells: usize = 0;
let cellCount: u32 = 0;
let peerMasks: usize = 0;
let peers: usize = 0;
let latestRows: usize = 0;
let groupCount: u32 = 0;

/** A row's cell is the sum of a u32 for its task and a u32 for its stack. */
export function defineCells(byTask: usize, byStack: usize, cells: u32): void {
  taskCells = byTask;
  stackCells = byStack;
  cellCount = cells;
}

/**
 * Adds to SLICES of u32 per cell at `results`, and writes Peer.Count series per group at `peersAt`. `masks` has a byte
 * per group and cell, 1 where the group's survivors come from. `scratch` has a zeroed u32 per group, then one per task.
 */
export function measureWork(
  table: Family,
  results: usize,
  peersAt: usize,
  masks: usize,
  groups: u32,
  scratch: usize,
): void {
  peers = peersAt;
  peerMasks = masks;
  groupCount = groups;
  latestRows = scratch;
  useBins(SLICES);
  scan(table, results, measureBlock);
}

function peerCell(group: u32, series: Peer, slice: u32): usize {
  return peers + (((group * Peer.Count + series) * SLICES + slice) << 2);
}

function measureBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (row.has(RowFlag.Piece) || !inline.always(isSelected(row, index))) continue;
    const slice = binAfter(row.start - from);
    const cell = load<u32>(taskCells + (row.task << 2)) + load<u32>(stackCells + (rows.stack.get(index) << 2));
    const latestOfTask = latestRows + ((groupCount + row.task) << 2);
    if (!row.isKept) {
      addU32(output + ((cell * SLICES + slice) << 2), row.weight);
      store<u32>(latestOfTask, index);
    }
    const group = inline.always(groupOf(row, index));
    if (group < 0 || !load<u8>(peerMasks + group * cellCount + cell)) continue;
    if (row.isKept) {
      const latestOfGroup = latestRows + (group << 2);
      if (load<u32>(latestOfTask) > load<u32>(latestOfGroup)) addU32(peerCell(group, Peer.Rounds, slice), 1);
      store<u32>(latestOfGroup, index);
    } else if (row.has(RowFlag.HandedOver) || row.fate == Fate.Freed) {
      const lifetime = row.has(RowFlag.HandedOver)
        ? (<i64>rows.handedAtAge.get(index)) << AGE_SHIFT
        : row.end - row.start;
      addU32(peerCell(group, Peer.Births, slice), row.weight);
      addU32(peerCell(group, Peer.Lifetimes, binAfter(lifetime)), row.weight);
    }
  }
}
