import { ENTRY_HEADER_BYTES } from '../schema/sections';
import { absorb, mix, sameBytes, zeroed } from './bytes';
import { Vector } from './vector';

const FIRST_SLOTS: u32 = 256;

/** The header of a stored key; the key's bytes follow it. */
@unmanaged
export class Entry {
  length: u32;
  /** Where the first span ends and the second begins. */
  split: u32;
  value: u32;
  extra: u32;

  @inline
  get bytes(): usize {
    return changetype<usize>(this) + ENTRY_HEADER_BYTES;
  }

  @inline
  get stride(): usize {
    return ENTRY_HEADER_BYTES + ((this.length + 7) & ~7);
  }
}

/** @inline */
function hashSpans(first: usize, firstLength: usize, second: usize, secondLength: usize): u32 {
  const state = absorb(firstLength, first, firstLength);
  return mix(secondLength ? absorb(state, second, secondLength) : state);
}

/**
 * Open-addressed table whose keys are one or two spans of bytes; two let a key skip over a part that varies.
 * A slot is: u32 hash, u32 entry offset + 1.
 */
@unmanaged
export class SpanTable {
  entries: Vector = new Vector();
  slots: usize = zeroed(FIRST_SLOTS << 3);
  mask: u32 = FIRST_SLOTS - 1;
  count: u32 = 0;

  find(first: usize, firstLength: usize, second: usize, secondLength: usize): Entry | null {
    const hash = hashSpans(first, firstLength, second, secondLength);
    for (let index = hash & this.mask; ; index = (index + 1) & this.mask) {
      const slot = this.slots + (index << 3);
      const place = load<u32>(slot, 4);
      if (!place) break;
      if (load<u32>(slot) != hash) continue;
      const entry = changetype<Entry>(this.entries.data + place - 1);
      if (entry.split != firstLength || entry.length != firstLength + secondLength) continue;
      if (!sameBytes(entry.bytes, first, firstLength)) continue;
      if (!secondLength || sameBytes(entry.bytes + firstLength, second, secondLength)) return entry;
    }
    return null;
  }

  /** The key must be new, and must not lie inside this table. */
  add(first: usize, firstLength: usize, second: usize, secondLength: usize, value: u32): Entry {
    if (++this.count > this.mask >> 1) this.grow();
    const offset = this.entries.length;
    const length = firstLength + secondLength;
    const entry = changetype<Entry>(this.entries.extend(ENTRY_HEADER_BYTES + ((length + 7) & ~7)));
    entry.length = <u32>length;
    entry.split = <u32>firstLength;
    entry.value = value;
    entry.extra = 0;
    memory.copy(entry.bytes, first, firstLength);
    memory.copy(entry.bytes + firstLength, second, secondLength);
    this.place(hashSpans(first, firstLength, second, secondLength), <u32>offset + 1);
    return entry;
  }

  /** Like add(), for a table that only saves work: it starts afresh instead of growing without end. */
  remember(first: usize, firstLength: usize, second: usize, secondLength: usize, value: u32): Entry {
    if (this.entries.length > 16 << 20) {
      memory.fill(this.slots, 0, (this.mask + 1) << 3);
      this.entries.length = 0;
      this.count = 0;
    }
    return this.add(first, firstLength, second, secondLength, value);
  }

  private place(hash: u32, place: u32): void {
    let index = hash & this.mask;
    while (load<u32>(this.slots + (index << 3), 4)) index = (index + 1) & this.mask;
    store<u32>(this.slots + (index << 3), hash);
    store<u32>(this.slots + (index << 3), place, 4);
  }

  private grow(): void {
    const old = this.slots;
    const oldEnd = old + ((this.mask + 1) << 3);
    this.mask = (this.mask << 1) | 1;
    this.slots = zeroed((this.mask + 1) << 3);
    for (let slot = old; slot < oldEnd; slot += 8) {
      if (load<u32>(slot, 4)) this.place(load<u32>(slot), load<u32>(slot, 4));
    }
    heap.free(old);
  }
}
