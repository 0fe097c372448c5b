// Call chains, one frame a line:
//   tracefs    ` => ring_grow+0x22/0x40 [planted] <ffffffffc04830bf>`
//   trace-cmd  `=> ring_grow (ffffffffc04830bf)`
//   perf       `<tab>ffffffffc027d0c1 ring_grow+0x22 ([kernel.kallsyms])`
//   perf trace `     ring_grow ([kernel.kallsyms])`
// Each becomes a string like a call site's, `ring_grow+0x22/0x40 [planted]`, or `0x...` when it has no symbol.
import { MAX_LINE_BYTES, MAX_STACK_DEPTH } from '../../schema/limits';
import { findDistantByte, findEither } from '../../shared/bytes';
import { internStack, internString } from '../../shared/dictionary';
import { Entry, SpanTable } from '../../shared/span-table';
import { Vector } from '../../shared/vector';
import { holdsHeader } from './records';
import {
  after,
  Char,
  charAt,
  endsWith,
  equals,
  findChar,
  isBlank,
  skipBlanks,
  skipHexDigits,
  startsWith,
  tokenBefore,
  tokenEnd,
  trimEnd,
} from './scan';

const known = new SpanTable();
const frames = new Vector();
const label = new Vector();

const ARROW: u16 = 0x3e3d; // "=>"

/** A quick test that catches the frames of unedited files. */
function opensLikeFrame(line: usize): bool {
  return load<u16>(line) == ARROW || (load<u16>(line + 1) == ARROW && charAt(line) == Char.Space);
}

/** `([kernel.kallsyms])` or `(/boot/vmlinux)` at the line's end. */
function endsInObject(line: usize, end: usize): bool {
  if (!endsWith(line, end, ')')) return false;
  const objectAt = tokenBefore(line, end);
  return startsWith(objectAt, end, '([') || startsWith(objectAt, end, '(/');
}

export function isFrame(line: usize, end: usize): bool {
  const at = skipBlanks(line, end);
  if (at + 2 > end || load<u16>(at) != ARROW) {
    const addressEnd = skipHexDigits(at, end);
    const hasAddress = at > line && addressEnd > at && (addressEnd == end || isBlank(charAt(addressEnd)));
    if (!hasAddress && !endsInObject(at, end)) return false;
    if (findChar(at, end, Char.Equals) < end) return false;
  }
  // Else it is an event of a task with such a name.
  return !holdsHeader(line, end) && charAt(end - 1) != Char.Colon;
}

/** The start of the first line at or after `line` that is no frame. Empty lines between frames end nothing. */
export function endOfFrames(line: usize, end: usize): usize {
  let framesEnd = line;
  while (line < end) {
    let lineEnd = findEither(line, end, <u8>Char.Newline, <u8>Char.Colon);
    let isEmpty = false;
    if (charAt(lineEnd) == Char.Colon || (!opensLikeFrame(line) && !isTabbedAddress(line))) {
      lineEnd = findChar(lineEnd, end, Char.Newline);
      const textEnd = trimEnd(line, lineEnd);
      isEmpty = textEnd == line;
      if (!isEmpty && !isFrame(line, textEnd)) break;
    }
    line = lineEnd + 1;
    if (!isEmpty) framesEnd = line;
  }
  return min(framesEnd, end);
}

/** perf's kernel frames:  `<tab>ffffffff...` */
function isTabbedAddress(line: usize): bool {
  return charAt(line) == Char.Tab && load<u64>(line + 1) == ((<u64>0x66666666) << 32) + 0x66666666;
}

/**
 * The entry of readStack() for frames that were read before; its length is theirs. Kernel frames hold no colon and the
 * event after them does, so they need not be looked at one by one.
 */
export function knownStack(at: usize, end: usize): Entry | null {
  let framesEnd = findDistantByte(at, min(end, at + MAX_LINE_BYTES), <u8>Char.Colon);
  while (framesEnd > at && charAt(framesEnd - 1) != Char.Newline) framesEnd--;
  // perf leaves an empty line.
  if (framesEnd > at && charAt(framesEnd - 2) == Char.Newline) framesEnd--;
  const seen = known.find(at, framesEnd - at, 0, 0);
  return seen && endOfFrames(framesEnd, end) == framesEnd ? seen : null;
}

/** Gives an entry whose value is the stack and whose extra is 1 when frames past the depth limit were left off. */
export function readStack(at: usize, end: usize): Entry {
  const length = min<usize>(end - at, 4 * MAX_LINE_BYTES);
  const seen = known.find(at, length, 0, 0);
  if (seen) return seen;
  frames.length = 0;
  let line = at;
  while (line < at + length && frames.length < (<usize>MAX_STACK_DEPTH) << 2) {
    const lineEnd = findChar(line, end, Char.Newline);
    readFrame(skipBlanks(line, lineEnd), trimEnd(line, lineEnd));
    line = lineEnd + 1;
  }
  const entry = known.remember(at, length, 0, 0, internStack(frames.data, frames.length));
  entry.extra = <u32>(line < end);
  return entry;
}

function readFrame(at: usize, end: usize): void {
  label.length = 0;
  if (load<u16>(at) == ARROW) readArrowFrame(skipBlanks(at + 2, end), end);
  else readPerfFrame(at, end);
  if (label.length) frames.pushWord(internString(label.data, label.data + label.length));
}

function appendAddress(at: usize, end: usize): void {
  store<u16>(label.extend(2), 0x7830);
  label.append(at, end - at);
}

function appendModule(at: usize, end: usize): void {
  store<u16>(label.extend(2), 0x5b20);
  label.append(at, end - at);
  store<u8>(label.extend(1), Char.CloseBracket);
}

/** Zeros or all ones, in a place of the stack that holds no frame. */
function isFiller(at: usize, end: usize): bool {
  if (startsWith(at, end, '0x')) at += 2;
  if (equals(at, end, 'nil') || equals(at, end, 'ffffffff') || equals(at, end, 'ffffffffffffffff')) return true;
  while (at < end && charAt(at) == Char.Zero) at++;
  return at == end;
}

function readArrowFrame(at: usize, end: usize): void {
  if (at >= end || charAt(at) == Char.OpenBracket) return;
  let symbolEnd = tokenEnd(at, end);
  // Without its plugins trace-cmd prints a fixed number of frames, and old kernels put each in parentheses.
  if (charAt(at) == Char.OpenParen && endsWith(at + 1, symbolEnd, ')')) {
    at++;
    symbolEnd--;
  }
  if (isFiller(at, symbolEnd)) return;
  if (symbolEnd - at >= 8 && skipHexDigits(at, symbolEnd) == symbolEnd) return appendAddress(at, symbolEnd);
  label.append(at, symbolEnd - at);
  if (startsWith(symbolEnd, end, ' [')) appendModule(symbolEnd + 2, findChar(symbolEnd + 2, end, Char.CloseBracket));
}

function isUserObject(at: usize, end: usize): bool {
  return startsWith(at, end, '([unknown') || startsWith(at, end, '([vdso') || startsWith(at, end, '([vsyscall');
}

function readPerfFrame(at: usize, end: usize): void {
  const objectAt = endsWith(at, end, ')') ? tokenBefore(at, end) : end;
  const digitsEnd = skipHexDigits(at, end);
  const addressEnd = digitsEnd == tokenEnd(at, end) ? digitsEnd : at;
  const symbolAt = skipBlanks(addressEnd, end);
  const moduleEnd = after(objectAt, end, '.ko');
  const inKernel = moduleEnd || after(objectAt, end, 'vmlinux') || after(objectAt, end, '[kernel');
  const highAddress = addressEnd - at == 16 && (startsWith(at, end, 'ff') || startsWith(at, end, 'c0'));
  const maybe32Bit = addressEnd - at == 8 && charAt(at) >= 0x62 && !startsWith(objectAt, end, '(/');
  const inModule = addressEnd == at && startsWith(objectAt, end, '([') && !isUserObject(objectAt, end);
  if (!inKernel && !highAddress && !maybe32Bit && !inModule) return;

  const symbolEnd = tokenEnd(symbolAt, end);
  // perf trace prints an address only for want of a symbol:  `[0xffffffffc027d0c1]`
  if (startsWith(symbolAt, end, '[0x')) return appendAddress(symbolAt + 3, skipHexDigits(symbolAt + 3, end));
  if (symbolAt >= objectAt || equals(symbolAt, symbolEnd, '[unknown]')) return appendAddress(at, addressEnd);
  label.append(symbolAt, symbolEnd - symbolAt);
  if (moduleEnd) {
    let nameAt = moduleEnd - 3;
    while (nameAt > objectAt + 1 && charAt(nameAt - 1) != Char.Slash) nameAt--;
    appendModule(nameAt, moduleEnd - 3);
  } else if (!inKernel && startsWith(objectAt, end, '([') && !startsWith(objectAt, end, '([unknown')) {
    appendModule(objectAt + 2, findChar(objectAt + 2, end, Char.CloseBracket));
  }
}
