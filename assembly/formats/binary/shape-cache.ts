// The binary readers' fast path. Apart from its address and its task, nearly every record has been seen before, so its
// other bytes are looked up at once instead of field by field.
import { mix } from '../../shared/bytes';

/** Longer records go the general way. */
export const CACHED_RECORD_BYTES: u32 = 64;
const LINES: u32 = 1 << 13;

/** A line is the masked record; its shape is in `shapes`, 0 while the line is empty. */
const lines = memory.data(LINES * CACHED_RECORD_BYTES, 64);
const shapes = memory.data(LINES << 2, 4);

/** 64 bytes of ones, then 64 of zeros. */
const ramp = memory.data(128, 16);
memory.fill(ramp, 0xff, 64);
const weights = memory.data(64, 16);
for (let at: u32 = 0; at < 64; at += 4) store<u32>(weights + at, mix(at + 1) | 0x10001);

/** 16 bytes of the record, zeroed except for the fields in `mask` and the name in [nameAt, nameEnd). */
function part(record: usize, mask: usize, nameAt: u32, nameEnd: u32, offset: u32): v128 {
  const name = v128.andnot(v128.load(ramp + 64 + offset - nameEnd), v128.load(ramp + 64 + offset - nameAt));
  return v128.and(v128.load(record + offset), v128.or(v128.load(mask + offset), name));
}

function weighed(bytes: v128, offset: u32): v128 {
  return i32x4.dot_i16x8_s(bytes, v128.load(weights + offset));
}

/** The address of the record's shape. It holds 0 when the record is new, for the caller to fill in. @inline */
export function shapeCell(record: usize, mask: usize, nameAt: u32, nameEnd: u32): usize {
  const a = part(record, mask, nameAt, nameEnd, 0);
  const b = part(record, mask, nameAt, nameEnd, 16);
  const c = part(record, mask, nameAt, nameEnd, 32);
  const d = part(record, mask, nameAt, nameEnd, 48);
  const sum = i32x4.add(i32x4.add(weighed(a, 0), weighed(b, 16)), i32x4.add(weighed(c, 32), weighed(d, 48)));
  const index = mix(i64x2.extract_lane(sum, 0) + rotl(i64x2.extract_lane(sum, 1), 13)) & (LINES - 1);
  const line = lines + index * CACHED_RECORD_BYTES;
  const low = v128.or(v128.xor(a, v128.load(line)), v128.xor(b, v128.load(line, 16)));
  const high = v128.or(v128.xor(c, v128.load(line, 32)), v128.xor(d, v128.load(line, 48)));
  if (v128.any_true(v128.or(low, high))) {
    v128.store(line, a);
    v128.store(line, b, 16);
    v128.store(line, c, 32);
    v128.store(line, d, 48);
    store<u32>(shapes + (index << 2), 0);
  }
  return shapes + (index << 2);
}
