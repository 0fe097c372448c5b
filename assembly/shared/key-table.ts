import { mix, zeroed } from './bytes';

const SLOT_BYTES: u32 = 12;
export const FIRST_SLOTS: u32 = 64;
const SPARSE_SLOTS: u32 = 1 << 16;
const CROWDED_SLOTS: u32 = 1 << 24;

/** Short probes are worth more than the room while a table is small, and less once it takes hundreds of megabytes. */
export function mostEntries(mask: u32): u32 {
  const eighths = mask < SPARSE_SLOTS ? 1 : mask < CROWDED_SLOTS ? 5 : 6;
  return (mask >> 3) * eighths;
}

/**
 * Maps u64 keys to non-zero u32 values by linear probing. A slot is: u32 value (0 when empty), u64 key.
 * Removal shifts the following entries back and leaves no tombstone, so churn never lengthens a probe.
 */
@unmanaged
export class KeyTable {
  slots: usize = zeroed(FIRST_SLOTS * SLOT_BYTES);
  mask: u32 = FIRST_SLOTS - 1;
  count: u32 = 0;

  get(key: u64): u32 {
    return load<u32>(this.slotAt(this.probe(key)));
  }

  /** Gives the value that the key had, or 0. */
  swap(key: u64, value: u32): u32 {
    const slot = this.slotAt(this.probe(key));
    const previous = load<u32>(slot);
    store<u32>(slot, value);
    if (previous) return previous;
    store<u64>(slot, key, 4);
    if (++this.count > mostEntries(this.mask)) this.grow();
    return 0;
  }

  /** Gives the value that the key had, or 0. */
  remove(key: u64): u32 {
    let hole = this.probe(key);
    const value = load<u32>(this.slotAt(hole));
    if (!value) return 0;
    const mask = this.mask;
    for (let next = (hole + 1) & mask; load<u32>(this.slotAt(next)); next = (next + 1) & mask) {
      const slot = this.slotAt(next);
      const movedKey = load<u64>(slot, 4);
      if (((next - mix(movedKey)) & mask) < ((next - hole) & mask)) continue;
      store<u32>(this.slotAt(hole), load<u32>(slot));
      store<u64>(this.slotAt(hole), movedKey, 4);
      hole = next;
    }
    store<u32>(this.slotAt(hole), 0);
    this.count--;
    return value;
  }

  mapValues(change: (value: u32) => u32): void {
    for (let index: u32 = 0; index <= this.mask; index++) {
      const slot = this.slotAt(index);
      if (load<u32>(slot)) store<u32>(slot, change(load<u32>(slot)));
    }
  }

  clear(): void {
    heap.free(this.slots);
    this.slots = zeroed(FIRST_SLOTS * SLOT_BYTES);
    this.mask = FIRST_SLOTS - 1;
    this.count = 0;
  }

  @inline
  private slotAt(index: u32): usize {
    return this.slots + index * SLOT_BYTES;
  }

  /** The slot that holds `key`, or the empty one where it belongs. */
  @inline
  private probe(key: u64): u32 {
    let index = mix(key) & this.mask;
    while (load<u32>(this.slotAt(index)) && load<u64>(this.slotAt(index), 4) != key) index = (index + 1) & this.mask;
    return index;
  }

  private grow(): void {
    const old = this.slots;
    const oldEnd = old + (this.mask + 1) * SLOT_BYTES;
    this.mask = (this.mask << 1) | 1;
    this.slots = zeroed((this.mask + 1) * SLOT_BYTES);
    for (let from = old; from < oldEnd; from += SLOT_BYTES) {
      if (!load<u32>(from)) continue;
      const to = this.slotAt(this.probe(load<u64>(from, 4)));
      store<u32>(to, load<u32>(from));
      store<u64>(to, load<u64>(from, 4), 4);
    }
    heap.free(old);
  }
}
