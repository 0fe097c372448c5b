// A record is a line with what belongs to it: the rest of a wrapped line, or stack frames.
// Text may be cut between records, and the parts read in any order, without changing the result.
import { eventNames, fieldNames, lookUpName, systemNames } from './names';
import {
  after,
  Char,
  charAt,
  findChar,
  isBlank,
  isDigit,
  skipBlanks,
  skipWord,
  startsWith,
  tokenEnd,
  trimEnd,
} from './scan';
import { isFieldLine } from './simpleperf';

/** Skips indentation and the `> ` of a quoted mail. */
export function skipQuoting(at: usize, end: usize): usize {
  while (at < end && (isBlank(charAt(at)) || charAt(at) == Char.Greater)) at++;
  return at;
}

/** Neither frames nor wrapped payloads hold a colon and a space. perf trace may have only its system's colon. */
export function holdsHeader(line: usize, end: usize): bool {
  return after(line, end, ': ') != 0 || after(line, end, ' kmem:') != 0;
}

/** A cheap test: false means that the line at `line` is no wrapped payload. */
function mayContinue(line: usize): bool {
  const at = line + ctz(~i8x16.bitmask(i8x16.eq(v128.load(line), i8x16.splat(<i8>Char.Space))));
  const first = charAt(at);
  if (first == Char.Equals) return false;
  if (first == Char.OpenParen || first == Char.OpenBracket || first == Char.Greater || first == Char.Space) return true;
  const wanted = i8x16.splat(<i8>Char.Equals);
  return v128.any_true(v128.or(i8x16.eq(v128.load(at), wanted), i8x16.eq(v128.load(at, 16), wanted)));
}

/** `ptr=...`, or the same after `[module]`, `(symbol)` or `(null)`. */
export function continuesPayload(line: usize, end: usize): bool {
  if (line >= end || !mayContinue(line)) return false;
  end = findChar(line, end, Char.Newline);
  let at = skipQuoting(line, end);
  if (holdsHeader(line, end)) return false;
  if (startsWith(at, end, '(null)')) return true;
  if (charAt(at) == Char.OpenParen || charAt(at) == Char.OpenBracket) at = skipBlanks(tokenEnd(at, end), end);
  const keyEnd = skipWord(at, end);
  if (keyEnd == end || charAt(keyEnd) != Char.Equals) return false;
  return (
    lookUpName(fieldNames, at, keyEnd) >= 0 ||
    startsWith(at, end, 'accounted=') ||
    startsWith(at, end, 'percpu_refill=') ||
    startsWith(at, end, 'fragmenting=') ||
    startsWith(at, end, 'cold=') ||
    startsWith(at, end, 'cpu=')
  );
}

/** Whether the line that ends at `textEnd` stops after its time, and the one at `next` begins with an event's name. */
export function continuesHeader(line: usize, textEnd: usize, next: usize, end: usize): bool {
  if (textEnd < line + 2 || charAt(textEnd - 1) != Char.Colon || !isDigit(charAt(textEnd - 2))) return false;
  let at = skipQuoting(next, end);
  if (lookUpName(systemNames, at, skipWord(at, end)) >= 0) at = skipWord(at, end) + 1;
  return startsWith(at, end, '<stack trace') || lookUpName(eventNames, at, skipWord(at, end)) >= 0;
}

/** `line` follows a newline inside [start, end). A frame may seem to hold a header, in its prefix. */
function beginsRecord(start: usize, line: usize, end: usize): bool {
  const lineEnd = findChar(line, end, Char.Newline);
  const previousEnd = trimEnd(start, line - 1);
  if (lineEnd == end || previousEnd == start || charAt(previousEnd - 1) == Char.Colon) return false;
  if (after(line, lineEnd, '=> ') || isFieldLine(line, lineEnd)) return false;
  return holdsHeader(line, lineEnd);
}

/** The first place in [start, end) that surely begins a record, or `end`. */
export function firstRecord(start: usize, end: usize): usize {
  for (let at = findChar(start, end, Char.Newline); at < end; at = findChar(at + 1, end, Char.Newline)) {
    if (beginsRecord(start, at + 1, end)) return at + 1;
  }
  return end;
}

/** The last such place, or `end`. */
export function lastRecord(start: usize, end: usize): usize {
  for (let line = end; line > start; line--) {
    if (charAt(line - 1) == Char.Newline && beginsRecord(start, line, end)) return line;
  }
  return end;
}
