// The general path: reads any layout, and decides what each line is.
import { Kind } from '../../schema/events';
import { NO_CPU } from '../../schema/limits';
import { Fault } from '../../schema/store';
import { isAtraceMarker, markerText } from '../batch';
import { countNoise, eventWithFields, eventWithHeader, eventWithoutFields, unreadable } from './emit';
import { looksComplete, readFields } from './fields';
import { header, holdsCpuColumn, readHeader, systemBefore } from './header';
import { readLttngLine } from './lttng';
import { eventNames, lookUpName } from './names';
import { readLoss, readNotice } from './notices';
import { readPerfTraceLine } from './perf-trace';
import {
  after,
  Char,
  charAt,
  endsWith,
  equals,
  findChar,
  isBlank,
  isDigit,
  skipBlanks,
  skipWord,
  startsWith,
  tokenBefore,
  trimEnd,
  wordBefore,
} from './scan';

const MARKER_FUNCTION = 'tracing_mark_write';
const LONGEST_MARKER_LABEL: usize = 80;

/**
 * Appends what the line holds to the batch. `cutOff` says that no newline followed it.
 * True when that was exactly one event, which the same text would give anywhere.
 */
export function readByKey(line: usize, end: usize, cutOff: bool): bool {
  let kind = Kind.None;
  let nameAt: usize = 0;
  let payloadAt: usize = 0;
  let earlierFieldsAt = end;
  // The last name wins: an earlier one is part of a task's name, or of a line that was cut short.
  for (let colon = findChar(line, end, Char.Colon); colon < end; colon = findChar(colon + 1, end, Char.Colon)) {
    if (kind == Kind.None && readMarker(line, colon, end)) return false;
    if (colon == line || isDigit(charAt(colon - 1))) continue;
    const wordAt = wordBefore(line, colon);
    if (kind == Kind.None && readOtherTool(line, wordAt, colon, end)) return false;
    const named = lookUpName(eventNames, wordAt, colon);
    if (named < 0 || !mayNameEvent(line, wordAt)) continue;
    if (kind != Kind.None) earlierFieldsAt = findChar(payloadAt, end, Char.Equals);
    kind = named;
    nameAt = wordAt;
    payloadAt = colon + 1;
  }
  if (kind == Kind.None) return readOtherLine(line, end, cutOff);

  readHeader(line, nameAt);
  const hasContext = header.flags || header.task || header.cpu != NO_CPU;
  // A task named like an event, on a line that is no kmem event.
  if (!hasContext && holdsCpuColumn(payloadAt, end)) return readOtherLine(line, end, cutOff);
  // A comment, or a command in a shell's history, that merely mentions an event.
  if (!hasContext && (charAt(line) == Char.Hash || findChar(payloadAt, end, Char.Equals) == end)) {
    if (charAt(line) != Char.Hash) countNoise();
    return false;
  }
  const spliced = earlierFieldsAt < header.start || holdsCpuColumn(line, header.start);
  if (spliced) unreadable(Fault.Spliced, line, max(line, trimEnd(line, header.start)));
  return readEvent(kind, line, payloadAt, end, cutOff) && !spliced;
}

/** The lines of babeltrace and perf trace show by what follows the first name in them. */
function readOtherTool(line: usize, wordAt: usize, colon: usize, end: usize): bool {
  if (wordAt == colon) return false;
  if (!startsWith(colon, end, ': { cpu_id = ')) return readPerfTraceLine(line, wordAt, colon, end);
  readLttngLine(line, wordAt, colon, end);
  return true;
}

/** Not a function that the function tracer printed, `<-kfree:`, nor another subsystem's `fs:kfree:`. */
function mayNameEvent(line: usize, wordAt: usize): bool {
  if (wordAt == line || isBlank(charAt(wordAt - 1)) || systemBefore(line, wordAt) < wordAt) return true;
  return charAt(wordAt - 1) == Char.Colon ? isDigit(charAt(wordAt - 2)) : charAt(wordAt - 1) != Char.Dash;
}

function readEvent(kind: Kind, line: usize, payloadAt: usize, end: usize, cutOff: bool): bool {
  if (readLoss(payloadAt, end) || holdsCpuColumn(payloadAt, end)) unreadable(Fault.Spliced, line, end);
  else if (!readFields(kind, payloadAt, end, false))
    eventWithoutFields(kind, cutOff ? Fault.CutOff : Fault.Damaged, line, end);
  else if (cutOff && !looksComplete(kind, end)) unreadable(Fault.CutOff, line, end);
  else return eventWithFields(kind, line, end);
  return false;
}

/** Where the marker's function is named, or 0. Options add to it:  `tracing_mark_write+0xd7/0x260 <ffffffff81000001>:` */
function markerFunctionBefore(line: usize, colon: usize): usize {
  line = colon - min(colon - line, LONGEST_MARKER_LABEL);
  const symbolEnd = endsWith(line, colon, '>') ? trimEnd(line, tokenBefore(line, colon)) : colon;
  const nameEnd = after(tokenBefore(line, symbolEnd), symbolEnd, MARKER_FUNCTION);
  return nameEnd && skipWord(nameEnd, symbolEnd) == nameEnd ? nameEnd - MARKER_FUNCTION.length : 0;
}

/** `tracing_mark_write: text`; from trace-cmd, `print: tracing_mark_write: text` or `print: ip=... buf=text`. */
function readMarker(line: usize, colon: usize, end: usize): bool {
  const viaPrint = endsWith(line, colon, 'print') && wordBefore(line, colon) == colon - 5;
  const wordAt = viaPrint ? colon - 5 : markerFunctionBefore(line, colon);
  if (!wordAt) return false;
  readHeader(line, endsWith(line, wordAt, 'ftrace:') ? wordAt - 7 : wordAt);
  // Without a time before it, `print:` is the start of a task's name.
  if (viaPrint && !header.flags) return false;
  let textAt = skipBlanks(colon + 1, end);
  if (viaPrint) {
    const afterLabel = startsWith(textAt, end, 'ip=') ? after(textAt, end, 'buf=') : after(textAt, end, ': ');
    if (afterLabel) textAt = afterLabel;
  }
  if (isAtraceMarker(textAt, end)) eventWithHeader(Kind.Foreign);
  else eventWithHeader(Kind.Marker).detail = markerText(textAt, end);
  return true;
}

/** `<stack trace>`; from trace-cmd, `kernel_stack: <stack trace >`; and the same for user space. */
function readStackHeader(line: usize, end: usize): bool {
  let kind = Kind.StackHeader;
  let at = after(line, end, '<stack trace');
  if (at) at -= 12;
  else if ((at = after(line, end, '<user stack trace'))) {
    at -= 17;
    kind = Kind.UserStackHeader;
  } else return false;
  const before = trimEnd(line, at);
  readHeader(line, endsWith(line, before, '_stack:') ? wordBefore(line, before - 1) : at);
  eventWithHeader(kind);
  return true;
}

function readOtherLine(line: usize, end: usize, cutOff: bool): bool {
  if (charAt(end - 1) == Char.Greater && readStackHeader(line, end)) return true;
  const lossAt = readLoss(line, end);
  if (lossAt && holdsCpuColumn(line, lossAt)) unreadable(Fault.Spliced, line, lossAt);
  if (lossAt || readNotice(line, end)) return false;

  for (let colon = findChar(line, end, Char.Colon); colon < end; colon = findChar(colon + 1, end, Char.Colon)) {
    if (colon + 1 < end && !isBlank(charAt(colon + 1))) continue;
    readHeader(line, colon + 1);
    if (!header.flags || (header.cpu == NO_CPU && !header.task && !header.secondsAt)) continue;
    const nameAt = skipBlanks(colon + 1, end);
    if (cutOff && skipWord(nameAt, end) == end) unreadable(Fault.CutOff, line, end);
    else if (startsWith(nameAt, end, 'call_site=') || startsWith(nameAt, end, 'page='))
      unreadable(Fault.Damaged, line, end);
    else if (equals(nameAt, end, 'kernel_stack:')) eventWithHeader(Kind.StackHeader);
    else eventWithHeader(startsWith(nameAt, end, 'user_stack:') ? Kind.UserStackHeader : Kind.Foreign);
    return false;
  }

  if (charAt(line) == Char.Hash || startsWith(line, end, 'cpus=') || startsWith(line, end, 'version = ')) return false;
  if (after(line, end, 'call_site=') || after(line, end, 'bytes_alloc=') || after(line, end, 'pfn=')) {
    unreadable(Fault.Damaged, line, end);
  } else if (cutOff && holdsCpuColumn(line, end)) unreadable(Fault.CutOff, line, end);
  else countNoise();
  return false;
}
