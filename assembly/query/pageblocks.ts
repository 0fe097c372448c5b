// The pageblocks that fallbacks took pages from, and how many pages of the intruding types they hold at the range's end.
import { Kind } from '../schema/events';
import { Family, MARKS } from '../schema/families';
import { BlockAt } from '../schema/scans';
import { ShapeFlag } from '../schema/sections';
import { addF64 } from '../shared/bytes';
import { shapeOf } from '../shared/dictionary';
import { KeyTable } from '../shared/key-table';
import { isSelected, output, rows, scan, sizeOf, to } from './selection';

/** Block number to its place in the output + 1. */
const blocks = new KeyTable();
let order: i32 = 0;

/** Writes BlockAt.Count values per block, at most one block per fallback, and gives their number. */
export function findPageblocks(results: usize, pageblockOrder: i32): u32 {
  blocks.clear();
  order = pageblockOrder;
  scan(MARKS, results, collectFallbacks);
  if (blocks.count) scan(Family.Page, results, collectHeldPages);
  return blocks.count;
}

function fieldAt(place: u32, field: BlockAt): usize {
  return output + (((place - 1) * BlockAt.Count + field) << 3);
}

function typeBit(migratetype: i32): i32 {
  return 1 << min<u32>(migratetype, 30);
}

function collectFallbacks(index: u32, end: u32): void {
  for (; index < end; index++) {
    const row = rows.at(index);
    const shape = shapeOf(row.shape);
    if (shape.kind != Kind.Extfrag || !isSelected(row, index)) continue;
    let place = blocks.get(row.key >> order);
    if (!place) {
      blocks.swap(row.key >> order, (place = blocks.count + 1));
      store<f64>(fieldAt(place, BlockAt.FirstFrame), <f64>((row.key >> order) << order));
      store<f64>(fieldAt(place, BlockAt.FirstTime), <f64>row.start);
    }
    addF64(fieldAt(place, BlockAt.Fallbacks), 1);
    if (shape.fallbackOrder < order) addF64(fieldAt(place, BlockAt.Fragmenting), 1);
    if (shape.flags & ShapeFlag.ChangedOwnership) addF64(fieldAt(place, BlockAt.ChangedOwnership), 1);
    const types = fieldAt(place, BlockAt.IntruderTypes);
    store<f64>(types, (<i32>load<f64>(types)) | typeBit(shape.migratetype));
  }
}

/** Filters do not apply: a fallback fills a per-CPU list, from which any task may take the pages. */
function collectHeldPages(index: u32, end: u32): void {
  for (; index < end; index++) {
    const row = rows.at(index);
    const place = row.start < to && row.end >= to ? blocks.get(row.key >> order) : 0;
    if (!place || <f64>row.start < load<f64>(fieldAt(place, BlockAt.FirstTime))) continue;
    if ((<i32>load<f64>(fieldAt(place, BlockAt.IntruderTypes))) & typeBit(shapeOf(row.shape).migratetype)) {
      addF64(fieldAt(place, BlockAt.HeldPages), sizeOf(row, index));
    }
  }
}
