// Joins pages by frame: a free releases the frames that it covers, whichever allocation they came from.
import { Cpu, stackCell } from '../../join/cpus';
import { Kind, Role } from '../../schema/events';
import { Family } from '../../schema/families';
import { Counter, Fate } from '../../schema/store';
import { shapeOf } from '../../shared/dictionary';
import { Event } from '../../shared/event';
import { roleOf } from '../../shared/event-types';
import { count } from '../../store/counters';
import { addMark, beginRow, endRow } from '../../store/lifetimes';
import { pages, RowFlag } from '../../store/store';
import { notePagesTaken } from '../slab/backing-pages';
import { assignFrames, displaced } from './frame-map';
import { moveListPages } from './per-cpu-lists';

// Each of these gives the cell for the event's stack.

export function joinPageEvent(event: Event, cpu: Cpu, opensRun: bool): u32 {
  const role = roleOf(event.kind);
  if (role == Role.Alloc) return allocatePages(event, cpu);
  if (role == Role.Free) return freePages(event, cpu);
  return role == Role.ListMove ? moveListPages(event, cpu, opensRun) : addMark(event, Fate.Plain);
}

function allocatePages(event: Event, cpu: Cpu): u32 {
  notePagesTaken(event, cpu);
  if (!event.key) return addMark(event, Fate.Failed);
  const frames: u32 = 1 << shapeOf(event.detail).order;
  const index = pages.count;
  beginRow(pages, event, Fate.Live);
  assignFrames(event.key, frames, index + 1);
  for (let offset: usize = 0; offset < displaced.length; offset += 16) endFrames(offset, event, Fate.Reused);
  count(Counter.LivePages, frames);
  count(Counter.PageAllocs, 1);
  return stackCell(Family.Page, index, false);
}

function freePages(event: Event, cpu: Cpu): u32 {
  assignFrames(event.key, event.key ? 1 << shapeOf(event.detail).order : 0, 0);
  if (!displaced.length) {
    // 2.6.32 and its successors log some frees twice.
    const afterOldFree = cpu.lastKind == Kind.PageFreeDirect || cpu.lastKind == Kind.PagevecFree;
    return addMark(event, afterOldFree && cpu.lastKey == event.key ? Fate.Plain : Fate.Unmatched);
  }
  let index: u32 = 0;
  for (let offset: usize = 0; offset < displaced.length; offset += 16) index = endFrames(offset, event, Fate.Freed);
  // The only event of a batched free in 2.6.32; as a mark it counts as both.
  if (event.kind == Kind.PagevecFree) return addMark(event, Fate.Plain);
  pages.at(index).state |= RowFlag.CountsFree;
  return stackCell(Family.Page, index, true);
}

/** Ends one displaced stretch: the block's row if these were its last frames, else a new piece. Gives that row. */
function endFrames(offset: usize, event: Event, fate: Fate): u32 {
  const stretch = displaced.data + offset;
  const blockIndex = load<u32>(stretch, 8);
  const frames = load<u32>(stretch, 12);
  const blockFrames: u32 = 1 << shapeOf(pages.at(blockIndex).shape).order;
  const gone = pages.framesElsewhere.get(blockIndex) + frames;
  let index = blockIndex;
  if (gone < blockFrames) {
    index = pages.count;
    const piece = pages.appendCopy(pages, blockIndex);
    piece.key = load<u64>(stretch);
    piece.state |= RowFlag.Piece;
    pages.framesElsewhere.set(index, blockFrames - frames);
    pages.framesElsewhere.set(blockIndex, gone);
  }
  endRow(pages.at(index), event, fate);
  count(Counter.LivePages, -(<f64>frames));
  return index;
}
