// Which row holds each live pointer. It probes and removes as a KeyTable does, but leaves the pointers in the rows, which
// takes a third less room. A slot is: u32 place (row index + 1, or 0 when empty), u32 hash of the pointer.
import { mix, zeroed } from '../../shared/bytes';
import { FIRST_SLOTS, mostEntries } from '../../shared/key-table';
import { objects } from '../../store/store';

const SLOT_SHIFT: u32 = 3;

let slots = zeroed(FIRST_SLOTS << SLOT_SHIFT);
let mask = FIRST_SLOTS - 1;
let room = mostEntries(mask);

function placeAt(index: u32): u32 {
  return load<u32>(slots + (index << SLOT_SHIFT));
}

function hashAt(index: u32): u32 {
  return load<u32>(slots + (index << SLOT_SHIFT), 4);
}

function fill(index: u32, place: u32, hash: u32): void {
  store<u64>(slots + (index << SLOT_SHIFT), ((<u64>hash) << 32) | place);
}

/** The slot that holds `pointer`, or the empty one where it belongs. @inline */
function probe(pointer: u64, hash: u32): u32 {
  let index = hash & mask;
  while (placeAt(index) && (hashAt(index) != hash || objects.at(placeAt(index) - 1).key != pointer)) {
    index = (index + 1) & mask;
  }
  return index;
}

// Each of these gives the place that the pointer had, or 0.

export function placeOfObject(pointer: u64): u32 {
  return placeAt(probe(pointer, mix(pointer)));
}

/** @inline */
export function swapObject(pointer: u64, place: u32): u32 {
  const hash = mix(pointer);
  const index = probe(pointer, hash);
  const previous = placeAt(index);
  fill(index, place, hash);
  if (!previous && --room == 0) grow();
  return previous;
}

/** @inline */
export function removeObject(pointer: u64): u32 {
  let hole = probe(pointer, mix(pointer));
  const place = placeAt(hole);
  if (!place) return 0;
  for (let next = (hole + 1) & mask; placeAt(next); next = (next + 1) & mask) {
    if (((next - hashAt(next)) & mask) < ((next - hole) & mask)) continue;
    fill(hole, placeAt(next), hashAt(next));
    hole = next;
  }
  fill(hole, 0, 0);
  room++;
  return place;
}

export function renumberObjectRows(moved: (place: u32) => u32): void {
  for (let index: u32 = 0; index <= mask; index++) {
    if (placeAt(index)) fill(index, moved(placeAt(index)), hashAt(index));
  }
}

function grow(): void {
  const old = slots;
  const oldEnd = old + ((mask + 1) << SLOT_SHIFT);
  room = mostEntries((mask << 1) | 1) - mostEntries(mask);
  mask = (mask << 1) | 1;
  slots = zeroed((mask + 1) << SLOT_SHIFT);
  for (let from = old; from < oldEnd; from += 1 << SLOT_SHIFT) {
    if (!load<u32>(from)) continue;
    let index = load<u32>(from, 4) & mask;
    while (placeAt(index)) index = (index + 1) & mask;
    fill(index, load<u32>(from), load<u32>(from, 4));
  }
  heap.free(old);
}
