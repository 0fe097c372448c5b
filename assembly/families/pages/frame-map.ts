// Which row holds each page frame. Frames are sparse, so an open-addressed table maps each region of 65536 frames to
// a small tree of 16-way nodes. A slot at any level can name a row for its whole span, so a huge page costs no more
// than a small one, and a part of it can still be freed alone.
//
// A slot is 0 for no row, (row index + 1) << 1 | 1 for a row, or a node's offset in the pool.
import { KeyTable } from '../../shared/key-table';
import { Vector } from '../../shared/vector';

const REGION_BITS: u32 = 16;
const NODE_BYTES: u32 = 64;

const regions = new KeyTable();
const pool = new Vector();
pool.padWithZeros(NODE_BYTES);
let freeNodes: u32 = 0;

/** What the latest assignFrames() took from earlier rows: u64 first frame, u32 row index, u32 frames. */
export const displaced = new Vector();

function isNode(slot: u32): bool {
  return slot != 0 && !(slot & 1);
}

function newNode(slot: u32): u32 {
  let node = freeNodes;
  if (node) freeNodes = load<u32>(pool.data + node);
  else node = <u32>(pool.extend(NODE_BYTES) - pool.data);
  for (let part: u32 = 0; part < NODE_BYTES; part += 16) v128.store(pool.data + node + part, i32x4.splat(slot));
  return node;
}

function dropNode(node: u32): void {
  store<u32>(pool.data + node, freeNodes);
  freeNodes = node;
}

function isEmpty(node: u32): bool {
  const at = pool.data + node;
  return !v128.any_true(
    v128.or(v128.or(v128.load(at), v128.load(at, 16)), v128.or(v128.load(at, 32), v128.load(at, 48))),
  );
}

function displace(slot: u32, first: u64, bits: u32): void {
  if (isNode(slot)) {
    for (let child: u32 = 0; child < 16; child++) {
      const below = load<u32>(pool.data + slot + (child << 2));
      if (below) displace(below, first + (child << (bits - 4)), bits - 4);
    }
    return dropNode(slot);
  }
  const index = (slot >> 1) - 1;
  const last = displaced.data + displaced.length - 16;
  if (displaced.length && load<u32>(last, 8) == index && load<u64>(last) + load<u32>(last, 12) == first) {
    return store<u32>(last, load<u32>(last, 12) + (1 << bits), 12);
  }
  const at = displaced.extend(16);
  store<u64>(at, first);
  store<u32>(at, index, 8);
  store<u32>(at, 1 << bits, 12);
}

/** `slot` spans 2^bits frames from `first`; sets frames [from, to) of them, and gives the slot's new value. */
function assign(slot: u32, first: u64, bits: u32, from: u32, to: u32, value: u32): u32 {
  if (to - from == 1 << bits) {
    if (slot) displace(slot, first, bits);
    return value;
  }
  if (!slot && !value) return 0;
  const node = isNode(slot) ? slot : newNode(slot);
  const childBits = bits - 4;
  for (let child = from >> childBits; child <= (to - 1) >> childBits; child++) {
    const offset = child << childBits;
    const before = load<u32>(pool.data + node + (child << 2));
    const childTo = min<u32>(to - offset, 1 << childBits);
    const now = assign(before, first + offset, childBits, max(from, offset) - offset, childTo, value);
    store<u32>(pool.data + node + (child << 2), now);
  }
  if (value || !isEmpty(node)) return node;
  dropNode(node);
  return 0;
}

/** The usual case in few steps: one frame whose leaf is there already, and is not left empty. False for any other. */
function assignInLeaf(frame: u64, value: u32): bool {
  let node = regions.get(frame >> REGION_BITS);
  for (let bits = REGION_BITS - 4; bits > 0 && isNode(node); bits -= 4) {
    node = load<u32>(pool.data + node + ((((<u32>frame) >> bits) & 15) << 2));
  }
  if (!isNode(node)) return false;
  const at = pool.data + node + (((<u32>frame) & 15) << 2);
  const before = load<u32>(at);
  store<u32>(at, value);
  if (!value && isEmpty(node)) {
    store<u32>(at, before);
    return false;
  }
  if (before) displace(before, frame, 0);
  return true;
}

/** Gives `frames` frames from `first` to the row at `place` (index + 1), or to none when it is 0. */
export function assignFrames(first: u64, frames: u32, place: u32): void {
  const value = place ? (place << 1) | 1 : 0;
  displaced.length = 0;
  if (frames == 1 && assignInLeaf(first, value)) return;
  while (frames) {
    const region = first >> REGION_BITS;
    const from = (<u32>first) & ((1 << REGION_BITS) - 1);
    const taken = min<u32>(frames, (1 << REGION_BITS) - from);
    const before = regions.get(region);
    const now = assign(before, region << REGION_BITS, REGION_BITS, from, from + taken, value);
    if (now && now != before) regions.swap(region, now);
    else if (before && !now) regions.remove(region);
    first += taken;
    frames -= taken;
  }
}

let renumbered = (place: u32): u32 => place;

function renumberSlot(slot: u32): u32 {
  return slot & 1 ? (renumbered(slot >> 1) << 1) | 1 : slot;
}

export function renumberFrameRows(moved: (place: u32) => u32): void {
  renumbered = moved;
  regions.mapValues(renumberSlot);
  for (let index: u32 = 0; index < <u32>(pool.length >> 2); index++)
    pool.setWord(index, renumberSlot(pool.word(index)));
}
