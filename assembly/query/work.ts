// The work that goes on beside a group's survivors. It is measured in allocations that ended, and counted by cell:
// a cell is one actor (a task, or the tasks of one name) in one entry (a system call or an interrupt).
import { Family } from '../schema/families';
import { NO_GROUP, Peer, SLICES } from '../schema/scans';
import { Fate } from '../schema/store';
import { addU32 } from '../shared/bytes';
import { ROW_BYTES } from '../store/blocks';
import { Row, RowFlag } from '../store/store';
import { binAfter, from, groupOf, isSelected, output, rows, scan, scanSums, useBins } from './selection';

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
 * per group and cell, 1 where the group's survivors come from.
 */
export function measureWork(table: Family, results: usize, peersAt: usize, masks: usize): void {
  peers = peersAt;
  peerMasks = masks;
  useBins(SLICES);
  scanSums(table, results, measureBlock);
}

function cellOf(row: Row, index: u32): u32 {
  return load<u32>(taskCells + (row.task << 2)) + load<u32>(stackCells + (rows.stack.get(index) << 2));
}

/** The row's group, if it was allocated where that group's survivors come from. */
function groupAmongPeers(row: Row, index: u32, cell: u32): i32 {
  const group = inline.always(groupOf(row, index));
  return group >= 0 && load<u8>(peerMasks + group * cellCount + cell) ? group : NO_GROUP;
}

function peerCell(group: u32, series: Peer, slice: u32): usize {
  return peers + (((group * Peer.Count + series) * SLICES + slice) << 2);
}

function measureBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (row.isKept || row.has(RowFlag.Piece) || !inline.always(isSelected(row, index))) continue;
    const slice = binAfter(row.start - from);
    const cell = cellOf(row, index);
    addU32(output + ((cell * SLICES + slice) << 2), row.weight);
    const group = groupAmongPeers(row, index, cell);
    if (group < 0 || !(row.has(RowFlag.HandedOver) || row.fate == Fate.Freed)) continue;
    addU32(peerCell(group, Peer.Births, slice), row.weight);
    addU32(peerCell(group, Peer.Lifetimes, binAfter(rows.lifetimeOf(row, index))), row.weight);
  }
}

/**
 * Writes a u32 per group: its survivors since whose predecessor their task had allocated something short-lived. Each
 * is a new round of work. `scratch` has a zeroed u32 per group, then one per task.
 */
export function countRounds(table: Family, results: usize, masks: usize, groups: u32, scratch: usize): void {
  peerMasks = masks;
  groupCount = groups;
  latestRows = scratch;
  scan(table, results, countBlock);
}

function countBlock(index: u32, end: u32): void {
  for (let at = changetype<usize>(rows.at(index)); index < end; index++, at += ROW_BYTES) {
    const row = changetype<Row>(at);
    if (row.has(RowFlag.Piece) || !inline.always(isSelected(row, index))) continue;
    const latestOfTask = latestRows + ((groupCount + row.task) << 2);
    if (!row.isKept) store<u32>(latestOfTask, index);
    const group = row.isKept ? groupAmongPeers(row, index, cellOf(row, index)) : NO_GROUP;
    if (group < 0) continue;
    const latestOfGroup = latestRows + (group << 2);
    if (load<u32>(latestOfTask) > load<u32>(latestOfGroup)) addU32(output + (group << 2), 1);
    store<u32>(latestOfGroup, index);
  }
}
