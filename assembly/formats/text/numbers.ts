// Each reader leaves `numberEnd` just after what it took; it stays at the start when there was no number.
import { internString } from '../../shared/dictionary';
import { EventFlag } from '../../shared/event';
import { Char, charAt, isDigit, isHexDigit, skipDigits, startsWith } from './scan';

export let numberEnd: usize = 0;
/** HashedPointer or PlaceholderPointer, from the latest readPointer(). */
export let pointerFlags: i32 = 0;

const HEX_PREFIX: u16 = 0x7830; // "0x"
const FOUR_FS: u32 = 0x66666666;
const FOUR_ZEROS: u32 = 0x30303030;

const addressText = memory.data(48);

export function readDecimal(at: usize): u64 {
  let value: u64 = 0;
  for (; isDigit(charAt(at)); at++) value = value * 10 + <u64>(charAt(at) - Char.Zero);
  numberEnd = at;
  return value;
}

/** Takes up to 16 digits at once. */
export function readHex(at: usize): u64 {
  const text = v128.load(at);
  const digit = i8x16.lt_u(i8x16.sub(text, i8x16.splat(0x30)), i8x16.splat(10));
  const letter = i8x16.lt_u(i8x16.sub(v128.or(text, i8x16.splat(0x20)), i8x16.splat(0x61)), i8x16.splat(6));
  const count = ctz(~i8x16.bitmask(v128.or(digit, letter)));
  const nibbles = v128.and(i8x16.add(text, v128.and(letter, i8x16.splat(9))), i8x16.splat(0x0f));
  const pairs = v128.or(i16x8.shl(nibbles, 4), i16x8.shr_u(nibbles, 8));
  const packed = i8x16.shuffle(pairs, pairs, 14, 12, 10, 8, 6, 4, 2, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  numberEnd = at + count;
  return count ? (<u64>i64x2.extract_lane(packed, 0)) >> (64 - (count << 2)) : 0;
}

/** `12`, `-1` or `0x1f`. */
export function readInteger(at: usize): i64 {
  if (load<u16>(at) == HEX_PREFIX && isHexDigit(charAt(at + 2))) return readHex(at + 2);
  if (charAt(at) == Char.Dash && isDigit(charAt(at + 1))) return -(<i64>readDecimal(at + 1));
  return readDecimal(at);
}

/** `ffff8880`, `0xffff8880`, `(nil)`, `(null)`, `(ptrval)`, or Perfetto's decimal. */
export function readPointer(at: usize, end: usize): u64 {
  pointerFlags = 0;
  if (charAt(at) == Char.OpenParen) return readPointerWord(at, end);
  const isPrefixed = load<u16>(at) == HEX_PREFIX && isHexDigit(charAt(at + 2));
  const digitsAt = isPrefixed ? at + 2 : at;
  const value = readHex(digitsAt);
  if (numberEnd - digitsAt < 16) {
    if (isCutPointer(digitsAt)) numberEnd = at;
    return value;
  }
  if (isPrefixed) return value;
  if (isDigit(charAt(numberEnd)) && skipDigits(at, end) > numberEnd) return readDecimal(at);
  if (value && !(value >> 32)) pointerFlags = EventFlag.HashedPointer;
  return value;
}

/** After reading under 16 digits. A kernel address and a hash have 8 or 16, so these are the start of one. */
function isCutPointer(digitsAt: usize): bool {
  const opening = load<u32>(digitsAt);
  return numberEnd - digitsAt > 8 && (opening == FOUR_FS || opening == FOUR_ZEROS);
}

function readPointerWord(at: usize, end: usize): u64 {
  numberEnd = at;
  if (takeWord(end, '(nil)') || takeWord(end, '(null)')) return 0;
  if (takeWord(end, '(ptrval)') || takeWord(end, '(____ptrval____)')) pointerFlags = EventFlag.PlaceholderPointer;
  return 0;
}

function takeWord(end: usize, word: string): bool {
  if (!startsWith(numberEnd, end, word)) return false;
  numberEnd += word.length;
  return true;
}

/** The number in [at, end), which may have a fraction, times `unit`. */
export function readScaled(at: usize, end: usize, unit: i64): i64 {
  let value = <i64>readDecimal(at) * unit;
  for (at = numberEnd + 1; at < end && unit > 1; at++) {
    unit /= 10;
    value += <i64>(charAt(at) - Char.Zero) * unit;
  }
  return value;
}

/** A 64-bit value takes 1 to 20 characters. */
export function hasValueLength(at: usize, end: usize): bool {
  return end > at && end - at <= 20;
}

/** The string `0xffffffff81000001`, for an address that was printed in some other way. */
export function internAddress(address: u64): u32 {
  const end = addressText + 18;
  let at = end;
  do {
    const digit = <i32>(address & 15);
    store<u8>(--at, digit < 10 ? Char.Zero + digit : Char.LowerA + digit - 10);
    address >>= 4;
  } while (address);
  store<u16>(at - 2, HEX_PREFIX);
  return internString(at - 2, end);
}
