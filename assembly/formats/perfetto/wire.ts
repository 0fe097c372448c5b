// Protobuf's wire format. A message is a run of fields, each starting with a varint of number << 3 | type. A varint has
// 7 bits in each byte, low bits first, and the top bit set in all bytes but the last.

export enum WireType {
  Varint = 0,
  Fixed64 = 1,
  Bytes = 2,
  Fixed32 = 5,
}

const MORE: u32 = 0x80;
const MORE_IN_EACH: u64 = ((<u64>0x80808080) << 32) | 0x80808080;
const EVERY_OTHER_BYTE: u64 = ((<u64>0x007f007f) << 32) | 0x007f007f;
const EVERY_OTHER_PAIR: u64 = ((<u64>0x00003fff) << 32) | 0x00003fff;
const LOW_QUAD: u64 = 0x0fffffff;

/** A class, since only methods can be marked for inlining. */
export class Varint {
  /** Where the varint that was read last ends. */
  static end: usize = 0;

  /** Drops the top bit of each of 8 bytes, and closes the gaps. */
  @inline
  private static squeezed(bytes: u64): u64 {
    const pairs = (bytes & EVERY_OTHER_BYTE) | ((bytes >> 1) & (EVERY_OTHER_BYTE << 7));
    const quads = (pairs & EVERY_OTHER_PAIR) | ((pairs >> 2) & (EVERY_OTHER_PAIR << 14));
    return (quads & LOW_QUAD) | ((quads >> 4) & (LOW_QUAD << 28));
  }

  /** Needs 10 readable bytes at `at`, and reads no more. The caller checks that `Varint.end` lies inside its message. */
  @inline
  static read(at: usize): u64 {
    const bytes = load<u64>(at);
    if (!((<u32>bytes) & MORE)) {
      Varint.end = at + 1;
      return bytes & (MORE - 1);
    }
    const lastBytes = ~bytes & MORE_IN_EACH;
    if (lastBytes) {
      Varint.end = at + <usize>(ctz(lastBytes) >> 3) + 1;
      return Varint.squeezed(bytes & (lastBytes ^ (lastBytes - 1)));
    }
    // The ninth byte's top bit says that a tenth follows, and that one holds bit 63.
    const ninth = <u32>load<u8>(at, 8);
    const tenth = ninth & MORE ? <u32>load<u8>(at, 9) : 0;
    Varint.end = at + 9 + (ninth >> 7);
    return Varint.squeezed(bytes) | ((<u64>(ninth & (MORE - 1))) << 56) | ((<u64>tenth) << 63);
  }
}

/** Walks the fields of one message. Each place in the code that reads a message keeps one for itself. */
@unmanaged
export class FieldReader {
  /** A varint's value. For bytes: their length. */
  value: u64;
  number: u32;
  type: WireType;
  /** Where the current field ends. */
  at: usize;
  end: usize;

  @inline
  open(at: usize, end: usize): void {
    this.at = at;
    this.end = end;
  }

  /** Starts on the message in the current field of `outer`. */
  @inline
  enter(outer: FieldReader): void {
    this.open(outer.start, outer.at);
  }

  /** Where the current field's bytes begin. A field of another type counts as empty. */
  @inline
  get start(): usize {
    return this.type == WireType.Bytes ? this.at - <usize>this.value : this.at;
  }

  /** Once next() has given false: whether that was for a field that makes no sense or runs past the end. */
  @inline
  get isBroken(): bool {
    return this.at != this.end;
  }

  /** Moves to the next field; false when there is none. */
  next(): bool {
    const end = this.end;
    if (this.at >= end) return false;
    const tag = <u32>Varint.read(this.at);
    const type = <WireType>(tag & 7);
    let at = Varint.end;
    let value: u64 = 0;
    if (type == WireType.Varint || type == WireType.Bytes) {
      value = Varint.read(at);
      at = Varint.end;
    } else if (type == WireType.Fixed64) at += 8;
    else if (type == WireType.Fixed32) at += 4;
    else return false;
    if (at > end) return false;
    if (type == WireType.Bytes) {
      if (value > <u64>(end - at)) return false;
      at += <usize>value;
    }
    this.number = tag >> 3;
    this.type = type;
    this.value = value;
    this.at = at;
    return true;
  }
}
