import { allow, CHECKED, forbid } from '../checked/shadow';

const PADDING: usize = 64;

/** A growable run of bytes. Growing moves it, so keep offsets, not addresses. */
@unmanaged
export class Vector {
  data: usize;
  length: usize = 0;

  /** Room that is never written costs nothing, while growing copies; so large buffers start large. */
  constructor(private capacity: usize = 256) {
    this.data = heap.alloc(capacity + PADDING);
    if (CHECKED) this.closeRoom();
  }

  /** Lengthens the vector and gives the address of the new, uninitialised bytes. */
  @inline
  extend(bytes: usize): usize {
    const before = this.length;
    this.length = before + bytes;
    if (this.length > this.capacity) this.reallocate();
    if (CHECKED) allow(this.data + before, this.data + this.length + PADDING);
    return this.data + before;
  }

  /** Sets the length, keeping the content that was there, and gives the start. */
  resize(bytes: usize): usize {
    if (CHECKED) forbid(this.data + bytes + PADDING, this.data + this.length + PADDING);
    this.length = 0;
    return this.extend(bytes);
  }

  padWithZeros(length: usize): void {
    if (length <= this.length) return;
    const added = length - this.length;
    memory.fill(this.extend(added), 0, added);
  }

  append(from: usize, bytes: usize): void {
    memory.copy(this.extend(bytes), from, bytes);
  }

  @inline
  pushWord(value: u32): void {
    store<u32>(this.extend(4), value);
  }

  @inline
  popWord(): u32 {
    const value = this.word(<u32>(this.length >> 2) - 1);
    this.length -= 4;
    return value;
  }

  @inline
  word(index: u32): u32 {
    if (CHECKED) assert(index < <u32>(this.length >> 2));
    return load<u32>(this.data + (index << 2));
  }

  @inline
  setWord(index: u32, value: u32): void {
    if (CHECKED) assert(index < <u32>(this.length >> 2));
    store<u32>(this.data + (index << 2), value);
  }

  private reallocate(): void {
    this.capacity = max(this.length, this.capacity + (this.capacity >> 1));
    this.data = heap.realloc(this.data, this.capacity + PADDING);
    if (CHECKED) this.closeRoom();
  }

  /** In the checked build, room that is not in use yet is out of bounds. */
  private closeRoom(): void {
    forbid(this.data + this.length + PADDING, this.data + this.capacity + PADDING);
  }
}
