// Numbers that later stages treat as text, as they would be in a text trace.
import { MAX_STACK_DEPTH } from '../../schema/limits';
import { internStack, internString } from '../../shared/dictionary';
import { SpanTable } from '../../shared/span-table';
import { Vector } from '../../shared/vector';
import { allOnes, readUnsigned } from './words';

const digits = memory.data(48);
const known = new SpanTable();
const frames = new Vector();

export function internHex(value: u64): u32 {
  const end = digits + 18;
  let at = end;
  do {
    const nibble = (<u32>value) & 15;
    store<u8>(--at, nibble + (nibble < 10 ? 0x30 : 0x57));
    value >>= 4;
  } while (value);
  store<u16>(at - 2, 0x7830);
  return internString(at - 2, end);
}

/** The stack made of `count` addresses, each `width` bytes; it ends early at all ones. @inline */
export function stackOf(at: usize, count: u32, width: u32): u32 {
  const length = min<u32>(count, MAX_STACK_DEPTH) * width;
  const seen = known.find(at, length, 0, 0);
  if (seen) return seen.value;
  frames.length = 0;
  for (let frame = at; frame < at + length; frame += width) {
    const address = readUnsigned(frame, width);
    if (address == allOnes(width)) break;
    // Old kernels pad with zeros, and ppc64's call chains have one in place of the link register.
    if (address) frames.pushWord(internHex(address));
  }
  return known.remember(at, length, 0, 0, internStack(frames.data, frames.length)).value;
}
