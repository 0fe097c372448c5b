// Numbers in the recording machine's byte order.
import { CHECKED } from '../../checked/shadow';
import { input } from '../batch';

export let bigEndian = false;
/** The kernel's sizeof(long). */
export let longBytes: u32 = 8;

export function setMachine(isBigEndian: bool, kernelLongBytes: u32): void {
  bigEndian = isBigEndian;
  longBytes = kernelLongBytes;
}

/** The padding after the input is for wide loads; no number may be taken from it. */
function checkInInput(at: usize, bytes: usize): void {
  if (CHECKED) assert(at >= input.data && at + bytes <= input.data + input.length);
}

export function read16(at: usize): u32 {
  checkInInput(at, 2);
  return bigEndian ? bswap<u16>(load<u16>(at)) : load<u16>(at);
}

export function read32(at: usize): u32 {
  checkInInput(at, 4);
  return bigEndian ? bswap<u32>(load<u32>(at)) : load<u32>(at);
}

export function read64(at: usize): u64 {
  checkInInput(at, 8);
  return bigEndian ? bswap<u64>(load<u64>(at)) : load<u64>(at);
}

/** @inline */
export function readUnsigned(at: usize, bytes: u32): u64 {
  if (bytes == 8) return read64(at);
  if (bytes == 4) return read32(at);
  return bytes == 2 ? read16(at) : load<u8>(at);
}

export function allOnes(bytes: u32): u64 {
  return u64.MAX_VALUE >> (64 - (bytes << 3));
}
