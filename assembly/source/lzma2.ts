// Decodes LZMA2 one chunk at a time. A chunk states both of its sizes, so nothing has to stop halfway and resume.
// Output goes to the end of the window, whose earlier part is the dictionary that matches copy from.
import { ChunkFault, MOST_PACKED_BYTES } from '../schema/lzma';
import { Vector } from '../shared/vector';
import {
  beginRange,
  decodeBit,
  decodeEvenBits,
  decodeReversedTree,
  decodeTree,
  EVEN_CHANCE,
  isRangeSpent,
  nextByte,
} from './range-decoder';

const STATES = 12;
/** In the states below this one, the latest symbol was a literal. */
const AFTER_MATCH: u32 = 7;
const POSITIONS = 16;
const SHORTEST_MATCH: u32 = 2;
/** From this slot on, the middle bits of a distance have no probabilities. */
const FIRST_EVEN_SLOT: u32 = 14;
const ALIGN_BITS: u32 = 4;
const LITERAL_TREE = 0x300;
/** Two choices, a short and a middle tree of 8 for each position, and one long tree. */
const LENGTH_CODER = 2 + 2 * POSITIONS * 8 + 256;
const LEAST_SLACK: usize = 4 << 20;

/** The tables of probabilities, one after the other. */
const PROBABILITIES = 2 * STATES * POSITIONS + 4 * STATES + 4 * 64 + 128 + 16 + 2 * LENGTH_CODER + 16 * LITERAL_TREE;
const isMatch = memory.data(PROBABILITIES * 2, 2);
const isLongRepeat = isMatch + STATES * POSITIONS * 2;
const isRepeat = isLongRepeat + STATES * POSITIONS * 2;
const isPastFirst = isRepeat + STATES * 2;
const isPastSecond = isPastFirst + STATES * 2;
const isPastThird = isPastSecond + STATES * 2;
const slots = isPastThird + STATES * 2;
const nearDistances = slots + 4 * 64 * 2;
const alignment = nearDistances + 128 * 2;
const matchLengths = alignment + 16 * 2;
const repeatLengths = matchLengths + LENGTH_CODER * 2;
const literals = repeatLengths + LENGTH_CODER * 2;

const input = memory.data(MOST_PACKED_BYTES + 64, 16);
const window = new Vector();
let keptBytes: usize = 0;
/** How many bytes have left the window since the dictionary was reset. */
let droppedBytes: u64 = 0;
let contextBits: u32 = 0;
let literalPositionMask: u32 = 0;
let positionMask: u32 = 0;
let state: u32 = 0;
/** The latest four distances, each less one. */
let first: u32 = 0;
let second: u32 = 0;
let third: u32 = 0;
let fourth: u32 = 0;
let latestFault = ChunkFault.None;

export function inputAddress(): usize {
  return input;
}

export function outputEnd(): usize {
  return window.data + window.length;
}

export function fault(): ChunkFault {
  return latestFault;
}

/** The window only grows as far as the data does, whatever dictionary the block asks for. */
export function beginBlock(dictionaryBytes: usize): void {
  keptBytes = dictionaryBytes;
}

export function resetDictionary(): void {
  window.length = 0;
  droppedBytes = 0;
}

/** `(position bits * 5 + literal position bits) * 9 + context bits`. False when it is not valid. */
export function setProperties(properties: u32): bool {
  const literalPositionBits = (properties / 9) % 5;
  if (properties >= 5 * 5 * 9 || (properties % 9) + literalPositionBits > 4) return false;
  contextBits = properties % 9;
  literalPositionMask = (1 << literalPositionBits) - 1;
  positionMask = (1 << (properties / 45)) - 1;
  return true;
}

export function resetState(): void {
  for (let index = 0; index < PROBABILITIES; index++) store<u16>(isMatch + (index << 1), EVEN_CHANCE);
  state = first = second = third = fourth = 0;
}

/** Gives where the new bytes go. The dictionary is moved to the window's start only once in a while. */
function makeRoom(bytes: usize): usize {
  if (window.length > keptBytes + max(keptBytes >> 1, LEAST_SLACK)) {
    const dropped = window.length - keptBytes;
    memory.copy(window.data, window.data + dropped, keptBytes);
    window.length = keptBytes;
    droppedBytes += dropped;
  }
  return window.extend(bytes);
}

/** A chunk that is stored as it is. */
export function copyChunk(bytes: usize): void {
  memory.copy(makeRoom(bytes), input, bytes);
}

/** After a match, the byte that would have continued it guides the bits for as long as they agree with it. */
function decodeLiteral(to: usize, position: u32): u32 {
  const previous = to > window.data ? <u32>load<u8>(to - 1) : 0;
  const context = ((position & literalPositionMask) << contextBits) + (previous >> (8 - contextBits));
  const tree = literals + context * LITERAL_TREE * 2;
  let node: u32 = 1;
  let agrees = state >= AFTER_MATCH;
  for (let guide = agrees ? <u32>load<u8>(to - first - 1) : 0; node < 0x100; guide <<= 1) {
    const guideBit = (guide >> 7) & 1;
    const bit = decodeBit(tree, agrees ? ((1 + guideBit) << 8) + node : node);
    agrees = agrees && bit == guideBit;
    node = (node << 1) | bit;
  }
  state = state < 4 ? 0 : state < 10 ? state - 3 : state - 6;
  return node;
}

function decodeLength(coder: usize, position: u32): u32 {
  const shortTree = coder + (2 + position * 8) * 2;
  if (!decodeBit(coder, 0)) return SHORTEST_MATCH + decodeTree(shortTree, 3);
  if (!decodeBit(coder, 1)) return SHORTEST_MATCH + 8 + decodeTree(shortTree + POSITIONS * 8 * 2, 3);
  return SHORTEST_MATCH + 16 + decodeTree(coder + (2 + 2 * POSITIONS * 8) * 2, 8);
}

/** A slot gives the distance's length and its top two bits. */
function decodeDistance(length: u32): u32 {
  const slot = decodeTree(slots + min<u32>(length - SHORTEST_MATCH, 3) * 64 * 2, 6);
  if (slot < 4) return slot;
  const lowBits = (slot >> 1) - 1;
  const base = (2 | (slot & 1)) << lowBits;
  if (slot < FIRST_EVEN_SLOT) return base + decodeReversedTree(nearDistances + (base - slot) * 2, lowBits);
  const middle = decodeEvenBits(lowBits - ALIGN_BITS) << ALIGN_BITS;
  return base + middle + decodeReversedTree(alignment, ALIGN_BITS);
}

/** Gives the match's length, and leaves its distance in `first`. */
function decodeMatch(position: u32): u32 {
  const afterLiteral = state < AFTER_MATCH;
  if (!decodeBit(isRepeat, state)) {
    const length = decodeLength(matchLengths, position);
    fourth = third;
    third = second;
    second = first;
    first = decodeDistance(length);
    state = afterLiteral ? 7 : 10;
    return length;
  }
  if (decodeBit(isPastFirst, state)) {
    let distance = second;
    if (decodeBit(isPastSecond, state)) {
      const isFourth = decodeBit(isPastThird, state);
      distance = isFourth ? fourth : third;
      if (isFourth) fourth = third;
      third = second;
    }
    second = first;
    first = distance;
  } else if (!decodeBit(isLongRepeat, state * POSITIONS + position)) {
    state = afterLiteral ? 9 : 11;
    return 1;
  }
  state = afterLiteral ? 8 : 11;
  return decodeLength(repeatLengths, position);
}

/** May write up to 15 bytes too many, for which every Vector has room. */
function copyMatch(to: usize, distance: usize, length: usize): void {
  if (distance >= 16) for (let at = to; at < to + length; at += 16) v128.store(at, v128.load(at - distance));
  else for (let at = to; at < to + length; at++) store<u8>(at, load<u8>(at - distance));
}

/** Gives how many bytes were made, which end at outputEnd(). They are fewer than `bytes` after a fault(). */
export function decodeChunk(packedBytes: usize, bytes: usize): usize {
  const start = makeRoom(bytes);
  const end = start + bytes;
  const inputEnd = input + packedBytes;
  let to = start;
  latestFault = ChunkFault.Damaged;
  beginRange(input);
  while (to < end) {
    const known = to - window.data;
    const position = <u32>droppedBytes + <u32>known;
    if (!decodeBit(isMatch, state * POSITIONS + (position & positionMask))) {
      store<u8>(to, decodeLiteral(to, position));
      if (nextByte > inputEnd) break;
      to++;
      continue;
    }
    const length = <usize>decodeMatch(position & positionMask);
    if (first >= known && <u64>first < droppedBytes + known) latestFault = ChunkFault.TooFar;
    if (nextByte > inputEnd || first >= known || length > end - to) break;
    copyMatch(to, first + 1, length);
    to += length;
  }
  if (to == end && nextByte == inputEnd && isRangeSpent()) latestFault = ChunkFault.None;
  window.length = to - window.data;
  return to - start;
}
