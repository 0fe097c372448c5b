// babeltrace's text of an LTTng trace. The delta, the host and the middle group may be missing:
//   [23:10:46.120381110] (+0.000680040) host kmem_kfree: { cpu_id = 0 }, { tid = 119, procname = "cat" }, { ptr = 0xFFFF8CAB }
import { Kind } from '../../schema/events';
import { MAX_STACK_DEPTH } from '../../schema/limits';
import { Fault } from '../../schema/store';
import { internStack, internString, internTask } from '../../shared/dictionary';
import { Vector } from '../../shared/vector';
import { markerText } from '../batch';
import { eventWithFields, eventWithHeader, eventWithoutFields, stackEvent } from './emit';
import { readFields } from './fields';
import { clearHeader, decimalBefore, header, SECOND, setCpu, setTime } from './header';
import { lookUpName, lttngEventNames } from './names';
import { internAddress, readDecimal, readInteger } from './numbers';
import { after, Char, charAt, closingQuote, digitsBefore, endsWith, equals, findChar } from './scan';

const frames = new Vector();

/** Where the last `{ }` of the line opens, or 0 when the line stops inside one. */
function lastGroup(at: usize, end: usize): usize {
  let opened: usize = 0;
  let depth = 0;
  for (; at < end; at++) {
    const char = charAt(at);
    if (char == Char.Quote) at = closingQuote(at, end);
    else if (char == Char.CloseBrace) depth--;
    else if (char == Char.OpenBrace && depth++ == 0) opened = at;
  }
  return depth == 0 && charAt(end - 1) == Char.CloseBrace ? opened : 0;
}

/** `[23:10:46.12]` with or without a date, `[1797635446.12]`, or `[00000000012290063808]` in cycles. */
function readTime(line: usize, nameAt: usize): void {
  const close = findChar(line, nameAt, Char.CloseBracket);
  let at = decimalBefore(line, close);
  if (close == nameAt || at == close) return;
  setTime(at, close, digitsBefore(line, close) == at ? 1 : SECOND);
  for (let unit = 60 * SECOND; unit <= 3600 * SECOND && endsWith(line, at, ':'); unit *= 60) {
    at = digitsBefore(line, at - 1);
    header.time += <i64>readDecimal(at) * unit;
  }
}

function internQuoted(quote: usize, end: usize): u32 {
  return internString(quote + 1, closingQuote(quote, end));
}

function readContexts(at: usize, end: usize): void {
  const cpuAt = after(at, end, ' cpu_id = ');
  if (cpuAt) setCpu(cpuAt);
  let tidAt = after(at, end, ' tid = ');
  if (!tidAt) tidAt = after(at, end, ' vtid = ');
  const nameAt = after(at, end, ' procname = "');
  if (tidAt || nameAt)
    header.task = internTask(tidAt ? <i32>readDecimal(tidAt) : -1, nameAt ? internQuoted(nameAt - 1, end) : 0);
}

/** `callstack_kernel = [ [0] = 0xFFFFFFFF81000001, [1] = 0xFFFFFFFF81000002 ]`; all ones ends a stack that was cut. */
function readCallStack(contexts: usize, contextsEnd: usize): void {
  const start = after(contexts, contextsEnd, ' callstack_kernel = [');
  if (!start) return;
  const closed = after(start, contextsEnd, ' ]');
  const end = closed ? closed : contextsEnd;
  frames.length = 0;
  let at = after(start, end, '] = ');
  for (; at && frames.length < (<usize>MAX_STACK_DEPTH) << 2; at = after(at, end, '] = ')) {
    const address = readInteger(at);
    if (address != 0 && address != -1 && address != <i64>u32.MAX_VALUE) frames.pushWord(internAddress(address));
  }
  if (frames.length) stackEvent(internStack(frames.data, frames.length), at != 0, <u16>header.cpu, header.task);
}

/** The event's name is in [nameAt, colon). */
export function readLttngLine(line: usize, nameAt: usize, colon: usize, end: usize): void {
  const fieldsAt = lastGroup(colon, end);
  clearHeader();
  readTime(line, nameAt);
  readContexts(colon, fieldsAt ? fieldsAt : end);
  const kind = lookUpName(lttngEventNames, nameAt, colon);
  const messageAt = fieldsAt && equals(nameAt, colon, 'lttng_logger') ? after(fieldsAt, end, ' msg = "') : 0;
  if (messageAt) eventWithHeader(Kind.Marker).detail = markerText(messageAt, closingQuote(messageAt - 1, end));
  else if (kind < 0) eventWithHeader(Kind.Foreign);
  else if (!fieldsAt) eventWithoutFields(kind, Fault.CutOff, line, end);
  else if (!readFields(kind, fieldsAt + 1, end - 1, false)) eventWithoutFields(kind, Fault.Damaged, line, end);
  else if (eventWithFields(kind, line, end)) readCallStack(colon, fieldsAt);
}
