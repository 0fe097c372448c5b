// Sums page_owner's records by the bytes of their stacks. It reads only records just as the kernel writes them,
// and stops at any other, which src/formats/snapshots/page-owner.ts then reads line by line.
//
//   Page allocated via order 0, mask 0xcc0(GFP_KERNEL), pid 7, tgid 7 (comm), ts 123456 ns
//   PFN 0x1a2b type Unmovable Block 13 type Movable Flags 0x200(slab|node=0|zone=1)
//    pipe_write+0x10/0x80
//   Slab cache page
//   (a blank line)
import { MAX_ORDER } from '../../schema/limits';
import { findByte } from '../../shared/bytes';
import { Entry, SpanTable } from '../../shared/span-table';
import { Vector } from '../../shared/vector';

const NEWLINE: u8 = 0x0a;
const RETURN: u8 = 0x0d;
const SPACE: u8 = 0x20;
const COMMA: u8 = 0x2c;
const HEADING = 'Page allocated via order ';
const TIME = ', ts ';
const LONGEST_STACK: usize = 8192;
/** Past this, new stacks are left to the caller, which has a limit of its own. */
const MOST_STACK_BYTES: usize = 256 << 20;

@unmanaged
class Sum {
  pages: f64;
  records: f64;
  /** Of the stack's entry in the table. */
  offset: usize;
}
const SUM_BYTES: usize = 24;

const text = new Vector();
const stacks = new SpanTable();
const sums = new Vector();
let pfn: f64 = -1;
let nanoseconds: f64 = 0;
/** Where the latest number ended. */
let numberEnd: usize = 0;

function hasText(at: usize, wanted: string): bool {
  for (let index = 0; index < wanted.length; index++) {
    if (load<u8>(at + index) != wanted.charCodeAt(index)) return false;
  }
  return true;
}

/** Decimal, or hexadecimal after `0x`. It ends at the line's newline at the latest. */
function readNumber(at: usize): f64 {
  const base: u32 = hasText(at, '0x') ? 16 : 10;
  if (base == 16) at += 2;
  let value: u64 = 0;
  for (; ; at++) {
    const byte = <u32>load<u8>(at);
    const digit = byte - 0x30 < 10 ? byte - 0x30 : byte - 0x61 < 6 ? byte - 0x61 + 10 : base;
    if (digit >= base) break;
    value = value * base + digit;
  }
  numberEnd = at;
  return <f64>value;
}

/** The time is near the heading's end, so it is looked for from there. Kernels before 5.11 have none. */
function timeIn(line: usize, lineEnd: usize): f64 {
  const earliest = max(line, lineEnd - 64);
  for (let at = lineEnd - TIME.length; at > earliest; at--) {
    if (load<u8>(at) != COMMA || !hasText(at, TIME)) continue;
    const time = readNumber(at + TIME.length);
    return hasText(numberEnd, ' ns') ? time : 0;
  }
  return 0;
}

/** The start of the first line after `at` that does not begin with a space, or `end`. */
function endOfFrames(at: usize, end: usize): usize {
  for (; at < end; at += 16) {
    const newlines = i8x16.eq(v128.load(at), i8x16.splat(NEWLINE));
    const beforeSpaces = i8x16.eq(v128.load(at, 1), i8x16.splat(SPACE));
    const found = i8x16.bitmask(v128.andnot(newlines, beforeSpaces));
    if (found) return min(at + ctz(found) + 1, end);
  }
  return end;
}

function isRemark(at: usize): bool {
  return hasText(at, 'Slab cache page') || hasText(at, 'Charged ') || hasText(at, 'Page has been migrated');
}

function sumOf(stack: u32): Sum {
  return changetype<Sum>(sums.data + stack * SUM_BYTES);
}

function entryOf(stack: u32): Entry {
  return changetype<Entry>(stacks.entries.data + sumOf(stack).offset);
}

/** -1 when the stack is new and there is no room for it. */
function numberOfStack(frames: usize, length: usize): i32 {
  const known = stacks.find(frames, length, 0, 0);
  if (known) return known.value;
  const offset = stacks.entries.length;
  if (offset > MOST_STACK_BYTES) return -1;
  const stack = stacks.count;
  stacks.add(frames, length, 0, 0, stack);
  memory.fill(sums.extend(SUM_BYTES), 0, SUM_BYTES);
  sumOf(stack).offset = offset;
  return stack;
}

/** Gives the start of what follows the record, or 0 if the record is left alone. */
function readRecord(heading: usize, end: usize): usize {
  const headingEnd = findByte(heading, end, NEWLINE);
  if (headingEnd == end || !hasText(heading, HEADING)) return 0;
  const order = readNumber(heading + HEADING.length);
  if (numberEnd == heading + HEADING.length || load<u8>(numberEnd) != COMMA || order > MAX_ORDER) return 0;

  let frames = headingEnd + 1;
  let recordPfn = pfn;
  // The kernel's guide once had these lines taken out with grep.
  if (hasText(frames, 'PFN ')) {
    const lineEnd = findByte(frames, end, NEWLINE);
    if (lineEnd >= end) return 0;
    recordPfn = readNumber(frames + 'PFN '.length);
    // A lower frame may begin the next dump.
    if (recordPfn <= pfn || load<u8>(numberEnd) != SPACE) return 0;
    frames = lineEnd + 1;
  }
  const framesEnd = endOfFrames(frames - 1, end);
  if (framesEnd <= frames || framesEnd - frames > LONGEST_STACK) return 0;

  let next = framesEnd;
  while (next < end && isRemark(next)) next = findByte(next, end, NEWLINE) + 1;
  if (next < end && load<u8>(next) == RETURN) next++;
  if (next >= end || load<u8>(next) != NEWLINE) return 0;

  const stack = numberOfStack(frames, framesEnd - frames);
  if (stack < 0) return 0;
  const sum = sumOf(stack);
  sum.pages += <f64>(1 << (<i32>order));
  sum.records += 1;
  pfn = recordPfn;
  nanoseconds = max(nanoseconds, timeIn(heading, headingEnd));
  return next + 1;
}

export function reserveText(bytes: usize): usize {
  return text.resize(bytes);
}

/** Reads the records in [from, to) of the text, and gives the offset at which it stopped. */
export function readRecords(from: usize, to: usize, previousPfn: f64): usize {
  pfn = previousPfn;
  nanoseconds = 0;
  const end = text.data + to;
  let at = text.data + from;
  while (at < end) {
    const next = readRecord(at, end);
    if (next == 0) break;
    at = next;
  }
  return at - text.data;
}

export function lastPfn(): f64 {
  return pfn;
}

/** Of the youngest page in the latest run of records, in nanoseconds. */
export function latestTime(): f64 {
  return nanoseconds;
}

export function stackCount(): u32 {
  return stacks.count;
}

export function stackAddress(stack: u32): usize {
  return entryOf(stack).bytes;
}

export function stackLength(stack: u32): u32 {
  return entryOf(stack).length;
}

export function pagesOf(stack: u32): f64 {
  return sumOf(stack).pages;
}

export function recordsOf(stack: u32): f64 {
  return sumOf(stack).records;
}

export function clearSums(): void {
  for (let stack: u32 = 0; stack < stacks.count; stack++) {
    sumOf(stack).pages = 0;
    sumOf(stack).records = 0;
  }
}
