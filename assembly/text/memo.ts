// The fast path. Apart from its time and its address, nearly every line has been seen before:
//
//   cat-12  [001] ..... 4.228824: kmalloc: call_site=f+0x7b/0x150 ptr=000000008d393ac5 bytes_req=64 bytes_alloc=64
//   |----- head -------| time    |------------- middle --------------| key            |--------- tail -----------|
//
// So the head, and the middle with the tail, are looked up as bytes. Only the by-key path puts entries in, which keeps
// the two paths in agreement and leaves this one ignorant of layouts.
import { batch } from '../shared/batch';
import { sameBytes } from '../shared/bytes';
import { Event, EVENT_BYTES, EventFlag, isKmem, rssKey } from '../shared/event';
import { Kind } from '../shared/layout';
import { Entry, SpanTable } from '../shared/span-table';
import { endsValue, payload } from './fields';
import { header } from './header';
import { numberEnd, pointerFlags, readInteger, readPointer } from './numbers';
import { Char, charAt, digitsBefore, findChar, isDigit } from './scan';

const PAGE: u32 = 0x65676170; // "page"
const SPACE_PFN: u32 = 0x6e667020; // " pfn"
const SPACE_PTR: u32 = 0x72747020; // " ptr"
const M_ID: u32 = 0x64695f6d; // "m_id"
const SIZE: u32 = 0x657a6973; // "size"
const EACH_BYTE: u64 = ((<u64>0x01010101) << 32) | 0x01010101;

const heads = new SpanTable();
const bodies = new SpanTable();
let latestHead: Entry | null = null;

// The parts of the latest line; `isSplit` says whether it had them all.
let isSplit = false;
let timeAt: usize = 0;
let middleAt: usize = 0;
let middleEnd: usize = 0;
let keyAt: usize = 0;
let tailAt: usize = 0;
let tailEnd: usize = 0;
let time: i64 = 0;
let key: u64 = 0;
let keyFlags: i32 = 0;
let colonColumn: usize = 0;

/** The value of the six digits at `at`, or -1. */
function sixDigits(at: usize): i64 {
  let digits = (load<u64>(at) ^ (EACH_BYTE * 0x30)) << 16;
  if ((digits | (digits + EACH_BYTE * 0x76)) & (EACH_BYTE * 0x80)) return -1;
  digits = (digits * 10 + (digits >> 8)) & (((<u64>0x00ff00ff) << 32) | 0x00ff00ff);
  digits = (digits * 100 + (digits >> 16)) & (((<u64>0x0000ffff) << 32) | 0x0000ffff);
  return (digits * 10000 + (digits >> 32)) & 0xffffffff;
}

/** ` 4.228824:` or ` 4.228824225:` */
function splitTime(line: usize, colon: usize): bool {
  if (colon < line + 12) return false;
  const dot = charAt(colon - 7) == Char.Dot ? colon - 7 : colon - 10;
  const microseconds = sixDigits(dot + 1);
  if (charAt(dot) != Char.Dot || microseconds < 0) return false;
  let nanoseconds = 0;
  for (let at = dot + 7; at < colon; at++) {
    if (!isDigit(charAt(at))) return false;
    nanoseconds = nanoseconds * 10 + charAt(at) - Char.Zero;
  }
  let sum = microseconds * 1000 + nanoseconds;
  let first = dot;
  for (let unit: i64 = 1_000_000_000; first > line && isDigit(charAt(first - 1)); unit *= 10) {
    sum += unit * (charAt(--first) - Char.Zero);
  }
  time = sum;
  timeAt = first;
  middleAt = colon + 1;
  return first < dot;
}

function findTime(line: usize, end: usize): bool {
  let colon = line + colonColumn;
  if (colon < end && charAt(colon) == Char.Colon && splitTime(line, colon)) return true;
  for (colon = findChar(line, end, Char.Colon); colon < end; colon = findChar(colon + 1, end, Char.Colon)) {
    if (!splitTime(line, colon)) continue;
    colonColumn = colon - line;
    return true;
  }
  return false;
}

/** ` mm_id=4109104944 curr=0 type=MM_ANONPAGES size=57344B`: the key is made of the first number and the last. */
function splitRssKey(end: usize): bool {
  const digitsEnd = charAt(end - 1) == Char.UpperB ? end - 1 : end;
  const addressSpace = readInteger((keyAt = middleEnd));
  tailAt = numberEnd;
  tailEnd = digitsBefore(tailAt, digitsEnd);
  key = rssKey(addressSpace, readInteger(tailEnd));
  if (tailAt == keyAt || tailAt - keyAt > 20 || tailEnd == digitsEnd || digitsEnd - tailEnd > 20) return false;
  return charAt(tailEnd - 6) == Char.Space && load<u32>(tailEnd - 5) == SIZE && charAt(tailEnd - 1) == Char.Equals;
}

function findKey(end: usize): bool {
  let equalsAt = findChar(middleAt, end, Char.Equals);
  key = 0;
  keyFlags = 0;
  tailEnd = end;
  if (equalsAt == end) {
    middleEnd = keyAt = tailAt = end;
    return true;
  }
  middleEnd = equalsAt + 1;
  if (load<u32>(equalsAt - 4) == M_ID) return splitRssKey(end);
  if (load<u32>(equalsAt - 4) == PAGE) {
    // `page=` varies with the frame and is left out. A NULL page goes the general way.
    if (!readPointer(equalsAt + 1, end) || load<u32>(numberEnd) != SPACE_PFN) return false;
    equalsAt = numberEnd + 4;
    if (charAt(equalsAt) != Char.Equals) return false;
  } else if (load<u32>(equalsAt - 4) != SPACE_PFN) {
    equalsAt = findChar(equalsAt + 1, end, Char.Equals);
    middleEnd = equalsAt + 1;
  }
  if (equalsAt >= end) return false;
  keyAt = equalsAt + 1;
  const keyName = load<u32>(equalsAt - 4);
  if (keyName == SPACE_PTR) {
    key = readPointer(keyAt, end);
    keyFlags = pointerFlags;
  } else if (keyName == SPACE_PFN) {
    key = readInteger(keyAt);
    if (<u32>key == u32.MAX_VALUE) return false;
  } else return false;
  tailAt = numberEnd;
  return tailAt > keyAt && tailAt - keyAt <= 20 && endsValue(tailAt, end);
}

/** Appends the line's event to the batch if all its parts are known. */
export function readKnownLine(line: usize, end: usize): bool {
  isSplit = findTime(line, end) && findKey(end);
  if (!isSplit) return false;
  const body = bodies.find(middleAt, middleEnd - middleAt, tailAt, tailEnd - tailAt);
  if (!body) return false;
  // Most lines have the head of the line before.
  let head = latestHead;
  if (!head || head.length != timeAt - line || !sameBytes(head.bytes, line, head.length)) {
    latestHead = head = heads.find(line, timeAt - line, 0, 0);
  }
  if (!head) return false;
  const event = changetype<Event>(batch.extend(EVENT_BYTES));
  event.time = time;
  event.key = key;
  event.detail = body.value;
  event.kind = body.extra;
  event.task = head.value;
  event.cpu = <u16>head.extra;
  event.flags = <u8>(EventFlag.Timed | keyFlags);
  return true;
}

/** After readKnownLine() declined a line and the by-key path made `event` of it. */
export function learnLine(line: usize, end: usize, event: Event): void {
  if (!isSplit || header.secondsAt != timeAt || header.time != time || header.cpuPastLimit) return;
  const sameKey = isKmem(event.kind) ? payload.keyAt == keyAt && payload.key == key : keyAt == end;
  if (!sameKey || (event.kind == Kind.RssStat) != tailEnd < end) return;
  latestHead = null;
  if (!heads.find(line, timeAt - line, 0, 0)) heads.remember(line, timeAt - line, 0, 0, event.task).extra = event.cpu;
  if (bodies.find(middleAt, middleEnd - middleAt, tailAt, tailEnd - tailAt)) return;
  bodies.remember(middleAt, middleEnd - middleAt, tailAt, tailEnd - tailAt, event.detail).extra = event.kind;
}
