// Reads a payload by key:  `(f+0x1b) call_site=f+0x1b/0x40 [mod] ptr=00000000c1d2e3f4 bytes_req=96 ...`
import { Kind, Role } from '../../schema/events';
import { Family } from '../../schema/families';
import { Field } from '../../schema/fields';
import { internString } from '../../shared/dictionary';
import { rssKey } from '../../shared/event';
import { familyOf, fieldBit, readsField, requiredMask, roleOf } from '../../shared/event-types';
import { clearFields, fieldOr, hasField, hasRequiredFields, objectGivenToRcu, plainKey, setField } from '../payload';
import { fieldNames, lookUpName, rssTypeNames } from './names';
import { hasValueLength, numberEnd, pointerFlags, readInteger, readPointer } from './numbers';
import {
  Char,
  charAt,
  endsWith,
  equals,
  findChar,
  isBlank,
  skipBlanks,
  skipHexDigits,
  skipWord,
  startsWith,
  tokenEnd,
} from './scan';

@unmanaged
export class Payload {
  key: u64;
  /** The event flags that come with the key. */
  keyFlags: i32;
  /** The text of ptr, pfn or mm_id. */
  keyAt: usize;
  keyEnd: usize;
  siteIsBareAddress: bool;
}

export const payload = new Payload();
let pageIsNull = false;

/** Sets the shared fields and `payload`. False when a field is missing, repeated or malformed. */
export function readFields(kind: Kind, at: usize, end: usize): bool {
  clearFields();
  payload.keyFlags = 0;
  payload.keyAt = 0;
  payload.siteIsBareAddress = false;
  pageIsNull = false;
  const start = skipBlanks(at, end);
  for (at = start; at < end; at = skipBlanks(tokenEnd(at, end), end)) {
    const equalsAt = skipWord(at, end);
    const valueAt = valueAfter(equalsAt, end);
    const field = valueAt ? lookUpName(fieldNames, at, equalsAt) : -1;
    if (field < 0 || !readsField(kind, field)) continue;
    if (hasField(field)) return false;
    if (field == Field.CallSite) readCallSite(start, valueAt, end);
    else if (!readValue(field, valueAt, end)) return false;
  }
  // A module's events print its name without a key:  `module_load: planted OE`
  if (requiredMask(kind) == fieldBit(Field.Name) && !hasField(Field.Name) && start < end)
    readValue(Field.Name, start, end);
  payload.key = keyOf(kind);
  return hasRequiredFields(kind);
}

/** Where the value begins after a key that ends at `keyEnd`, or 0. A few events print `key: value`. */
function valueAfter(keyEnd: usize, end: usize): usize {
  if (keyEnd < end && charAt(keyEnd) == Char.Equals) return keyEnd + 1;
  return startsWith(keyEnd, end, ': ') ? keyEnd + 2 : 0;
}

/** For a last line without a newline: whether it ends where a whole one could. */
export function looksComplete(kind: Kind, end: usize): bool {
  const isSlab = familyOf(kind) == Family.Slab;
  if (isSlab && roleOf(kind) == Role.Alloc) return hasField(Field.GfpFlags);
  if (kind == Kind.PageAlloc) return hasField(Field.Migratetype);
  if (kind == Kind.Extfrag) return hasField(Field.ChangeOwnership);
  if (!isSlab || payload.keyEnd < end || charAt(payload.keyAt) == Char.OpenParen) return true;
  const prefixed = startsWith(payload.keyAt, end, '0x');
  const digits = end - payload.keyAt - (prefixed ? 2 : 0);
  // Eight digits are a 32-bit pointer, unless they are the first half of a hashed or 64-bit one.
  const firstHalf = payload.key == 0 || payload.key >> 16 == 0xffff;
  return digits >= 16 || (digits == 8 && !firstHalf);
}

function keyOf(kind: Kind): u64 {
  if (kind == Kind.RssStat) return rssKey(fieldOr(Field.MmId, 0), fieldOr(Field.Size, 0));
  if (kind == Kind.KfreeRcu) return objectGivenToRcu(fieldOr(Field.Head, 0), fieldOr(Field.Arg, 0));
  if (familyOf(kind) != Family.Page) return plainKey(kind);
  const frame = <i64>plainKey(kind);
  const allOnes = frame == -1 || (frame == <i64>u32.MAX_VALUE && !hasField(Field.Page));
  return pageIsNull || allOnes ? 0 : frame;
}

/** Whether a number may end here. perf trace closes its lines with a parenthesis. */
export function endsValue(at: usize, end: usize): bool {
  return at >= end || isBlank(charAt(at)) || charAt(at) == Char.CloseParen || charAt(at) == Char.Comma;
}

function readValue(field: Field, at: usize, end: usize): bool {
  if (field == Field.GfpFlags || field == Field.Name || field == Field.Status) {
    let valueEnd = tokenEnd(at, end);
    if (endsWith(at, valueEnd, ')') && findChar(at, valueEnd, Char.OpenParen) == valueEnd) valueEnd--;
    setField(field, internString(at, valueEnd));
    return true;
  }
  if (field == Field.Type) {
    setField(Field.Member, max(0, lookUpName(rssTypeNames, at, tokenEnd(at, end))));
    return true;
  }
  if (field == Field.Node) {
    setField(field, 0);
    return true;
  }
  const isPointer = field == Field.Ptr || field == Field.Page;
  // Old kernels pad NULL to the width of a pointer:  `ptr=          (null)`
  if (isPointer) at = skipBlanks(at, end);
  if (at >= end) return false;
  const value = isPointer ? <i64>readPointer(at, end) : readInteger(at);
  const valueEnd = numberEnd;
  setField(field, value);
  if (field == Field.Page) pageIsNull = value == 0 && pointerFlags == 0;
  if (field == Field.Ptr) payload.keyFlags = pointerFlags;
  if (field == Field.Ptr || field == Field.Pfn || field == Field.MmId) {
    payload.keyAt = at;
    payload.keyEnd = valueEnd;
  }
  if (!hasValueLength(at, valueEnd)) return false;
  return endsValue(valueEnd, end) || (field == Field.Size && equals(valueEnd, tokenEnd(valueEnd, end), 'B'));
}

function readCallSite(payloadAt: usize, at: usize, end: usize): void {
  let siteEnd = tokenEnd(at, end);
  const prefixed = startsWith(at, siteEnd, '0x');
  const isAddress = skipHexDigits(prefixed ? at + 2 : at, siteEnd) == siteEnd;
  payload.siteIsBareAddress = isAddress && !prefixed;
  if (isAddress && charAt(payloadAt) == Char.OpenParen) {
    // trace-cmd and perf put the symbol first:  `(path_get+0x31) call_site=ffffffff81170a31`
    at = payloadAt + 1;
    siteEnd = findChar(at, tokenEnd(at, end), Char.CloseParen);
  } else if (startsWith(siteEnd, end, ' [')) {
    siteEnd = min(findChar(siteEnd, end, Char.CloseBracket) + 1, end);
  }
  setField(Field.CallSite, internString(at, siteEnd));
}
