// Kernels before 4.1 store a `struct page` pointer and no frame number. The pointers lie sizeof(struct page) apart,
// so the common divisor of their distances turns them into numbers that are adjacent for adjacent frames.
import { Family } from '../../schema/families';
import { Event, EVENT_BYTES } from '../../shared/event';
import { familyOf } from '../../shared/event-types';
import { longBytes } from './words';

let keysArePointers = false;
let stride: u64 = 0;

export function notePagePointers(): void {
  keysArePointers = true;
}

function hasPageKey(event: Event): bool {
  return familyOf(event.kind) == Family.Page && event.key != 0;
}

function guessStride(events: usize, end: usize): u64 {
  let first: u64 = 0;
  let divisor: u64 = 0;
  for (let at = events; at < end; at += EVENT_BYTES) {
    const event = changetype<Event>(at);
    if (!hasPageKey(event)) continue;
    if (!first) first = event.key;
    for (let rest = <u64>abs<i64>(event.key - first); rest;) {
      const next = divisor % rest;
      divisor = rest;
      rest = next;
    }
  }
  if (!first) return 0;
  while (divisor > 96 && !(divisor & 1)) divisor >>= 1;
  return divisor >= 24 && divisor <= 96 ? divisor : longBytes << 3;
}

export function pagePointersToFrames(events: usize, end: usize): void {
  if (!keysArePointers) return;
  if (!stride) stride = guessStride(events, end);
  for (let at = events; at < end; at += EVENT_BYTES) {
    const event = changetype<Event>(at);
    // Without its top bits the number stays exact in an f64.
    if (hasPageKey(event)) event.key = (event.key & (u64.MAX_VALUE >> 16)) / stride;
  }
}
