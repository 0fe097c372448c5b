// perf trace, as it prints by default and with --libtraceevent_print. The first style leaves out whatever is zero:
//   3.045 ls/108 kmem:mm_page_alloc(pfn: 80376, gfp_flags: 4197824)
//   0.633 ls/110 kmem:mm_page_free(page=0x1393d pfn=0x1393d order=0)
import { Kind } from '../../schema/events';
import { Fault } from '../../schema/store';
import { eventWithFields, eventWithHeader, eventWithoutFields } from './emit';
import { readFields } from './fields';
import { readPerfTraceHeader } from './header';
import { eventNames, lookUpName, systemNames } from './names';
import { Char, charAt, findChar, skipWord } from './scan';

/** Parentheses nest in `kfree((f+0x20) ptr=(nil))`, so a line that ends in one may still be cut. */
function closesAtEnd(open: usize, end: usize): bool {
  let depth = 0;
  for (let at = open; at < end; at++) {
    if (charAt(at) == Char.OpenParen) depth++;
    else if (charAt(at) == Char.CloseParen) depth--;
  }
  return depth <= 0 && charAt(end - 1) == Char.CloseParen;
}

/** The word in [systemAt, colon) may name a system. False when the line is not perf trace's. */
export function readPerfTraceLine(line: usize, systemAt: usize, colon: usize, end: usize): bool {
  const open = skipWord(colon + 1, end);
  if (open == colon + 1 || open == end || charAt(open) != Char.OpenParen) return false;
  if (!readPerfTraceHeader(line, systemAt)) return false;
  const kind = lookUpName(systemNames, systemAt, colon) < 0 ? -1 : lookUpName(eventNames, colon + 1, open);
  const omitsZeros = findChar(open, end, Char.Equals) == end;
  if (kind < 0) eventWithHeader(Kind.Foreign);
  else if (!closesAtEnd(open, end)) eventWithoutFields(kind, Fault.CutOff, line, end);
  else if (!readFields(kind, open + 1, end - 1, omitsZeros)) eventWithoutFields(kind, Fault.Damaged, line, end);
  else eventWithFields(kind, line, end);
  return true;
}
