// Walks text record by record and fills a batch.
import { Kind } from '../../schema/events';
import { MAX_LINE_BYTES } from '../../schema/limits';
import { findDistantByte } from '../../shared/bytes';
import { Event, EVENT_BYTES } from '../../shared/event';
import { mayHaveStack } from '../../shared/event-types';
import { Entry } from '../../shared/span-table';
import { Vector } from '../../shared/vector';
import { batch, input, newEvent } from '../batch';
import { readByKey } from './by-key';
import { countNoise, stackEvent } from './emit';
import { learnLine, readKnownLines } from './memo';
import { continuesHeader, continuesPayload, firstRecord, lastRecord, skipQuoting } from './records';
import { after, Char, charAt, endsWith, findChar, skipBlanks, startsWith, trimEnd } from './scan';
import { fieldLinesAfter, isFieldLine } from './simpleperf';
import { endOfFrames, isFrame, knownStack, readStack } from './stacks';

const UTF8_MARK: u32 = 0xbfbbef;
/** How much longer a frame's prefix may be than the first one's, as its numbers gain digits. */
const PREFIX_GROWTH: usize = 8;

const unwrapped = new Vector();
let textStart: usize = 0;
let fastPath = true;
/** Whether frames at this point belong to the batch's last event. */
let expectsFrames = false;

/** Tests turn the fast path off to compare it with the general one. */
export function useFastPath(enabled: bool): void {
  fastPath = enabled;
}

export function firstRecordOffset(length: usize): usize {
  return firstRecord(input.data, input.data + length) - input.data;
}

export function lastRecordOffset(length: usize): usize {
  return lastRecord(input.data, input.data + length) - input.data;
}

/** Reads the whole records in input bytes [from, to). Gives their end, which moves when colour codes are taken out. */
export function tokenize(from: usize, to: usize): usize {
  textStart = input.data + from;
  const end = withoutColours(textStart, input.data + to);
  memory.fill(end, 0, 48);
  expectsFrames = false;
  let at = (load<u32>(textStart) & 0xffffff) == UTF8_MARK ? textStart + 3 : textStart;
  while (at < end) {
    // Frames follow a stack's header, and perf's begin with a tab; neither is worth a search for a time.
    const next = fastPath && !awaitsFrames() && charAt(at) != Char.Tab ? readKnownRecords(at, end) : at;
    at = next > at ? next : readRecord(at, end);
  }
  dropStackHeader();
  return end - input.data;
}

/** Removes `ESC [ parameters letter` in place. */
function withoutColours(start: usize, end: usize): usize {
  let from = findDistantByte(start, end, <u8>Char.Escape);
  let to = from;
  while (from < end) {
    from++;
    if (from < end && charAt(from) == Char.OpenBracket) {
      from++;
      while (from < end && charAt(from) >= 0x20 && charAt(from) < 0x40) from++;
      if (from < end && charAt(from) >= 0x40) from++;
    }
    const next = findChar(from, end, Char.Escape);
    memory.copy(to, from, next - from);
    to += next - from;
    from = next;
  }
  return to;
}

function lastEvent(): Event {
  return changetype<Event>(batch.data + batch.length - EVENT_BYTES);
}

/** Whether the last line was a stack's header. */
function awaitsFrames(): bool {
  return expectsFrames && (lastEvent().kind == Kind.StackHeader || lastEvent().kind == Kind.UserStackHeader);
}

/** A stack's header line only lends its CPU and task to the frames after it. */
function dropStackHeader(): void {
  if (awaitsFrames()) batch.length -= EVENT_BYTES;
  expectsFrames = false;
}

/** This and readRecord() give the start of the next line to read. */
function readKnownRecords(line: usize, end: usize): usize {
  let next = readKnownLines(line, end, textStart);
  if (next == line) return line;
  expectsFrames = !continuesPayload(next, end);
  if (expectsFrames) return next;
  // The last line was only the first part of a wrapped one.
  next = textStart + lastEvent().offset;
  batch.length -= EVENT_BYTES;
  return next;
}

function readRecord(line: usize, end: usize): usize {
  const newline = findChar(line, end, Char.Newline);
  const textEnd = trimEnd(line, newline);
  if (textEnd == line) return newline + 1;
  if (isFrame(line, textEnd)) return readFrames(line, end);
  if (awaitsFrames() && arrowIn(line, textEnd)) return readPrefixedFrames(line, end);
  dropStackHeader();
  const fieldsAt = endsWith(line, textEnd, ':') ? fieldLinesAfter(endOfFrames(newline + 1, end), end) : 0;
  if (fieldsAt) return readSample(line, newline, fieldsAt, end);
  // trace-cmd without its plugins puts the first frame on the header's line:  `kernel_stack:  <tab>=> kfree`
  const afterName = after(line, textEnd, '_stack: ');
  const frameAt = afterName ? skipBlanks(afterName, textEnd) : textEnd;
  if (!startsWith(frameAt, textEnd, '=> ')) return readUnknownLine(line, textEnd, newline, end);
  const firstEvent = batch.length;
  readByKey(line, afterName - 1, false);
  noteLine(firstEvent, line);
  return readFrames(frameAt, end);
}

/** Gives the events from `firstEvent` on the line that they were made of. */
function noteLine(firstEvent: usize, line: usize): void {
  for (let at = firstEvent; at < batch.length; at += EVENT_BYTES) {
    changetype<Event>(batch.data + at).offset = <u32>(line - textStart);
  }
  expectsFrames = batch.length > firstEvent;
}

function appendToUnwrapped(separator: Char, at: usize, end: usize): void {
  store<u8>(unwrapped.extend(1), separator);
  unwrapped.append(at, end - at);
  store<u8>(unwrapped.data + unwrapped.length, Char.Newline);
}

/** simpleperf's sample is read as one line, its header followed by its fields, and then its frames. */
function readSample(line: usize, newline: usize, fieldsAt: usize, end: usize): usize {
  unwrapped.length = 0;
  unwrapped.append(line, trimEnd(line, newline) - line);
  let next = fieldsAt;
  while (next < end && unwrapped.length < <usize>MAX_LINE_BYTES) {
    const lineEnd = findChar(next, end, Char.Newline);
    if (!isFieldLine(next, lineEnd)) break;
    appendToUnwrapped(Char.Space, next, trimEnd(next, lineEnd));
    next = lineEnd + 1;
  }
  const firstEvent = batch.length;
  readByKey(unwrapped.data, unwrapped.data + unwrapped.length, next > end);
  noteLine(firstEvent, line);
  if (endOfFrames(newline + 1, end) > newline + 1) readFrames(newline + 1, end);
  expectsFrames = false;
  return next;
}

function readUnknownLine(line: usize, textEnd: usize, newline: usize, end: usize): usize {
  const firstEvent = batch.length;
  if (newline - line > <usize>MAX_LINE_BYTES) {
    newEvent(batch, Kind.Overlong);
  } else if (continuesPayload(newline + 1, end) || continuesHeader(line, textEnd, newline + 1, end)) {
    newline = unwrap(line, newline, end);
    readByKey(unwrapped.data, unwrapped.data + unwrapped.length, newline == end);
  } else if (readByKey(line, textEnd, newline == end) && fastPath && newline < end) {
    learnLine(line, textEnd, lastEvent());
  }
  noteLine(firstEvent, line);
  return newline + 1;
}

/** Joins a wrapped line into `unwrapped`, and gives the end of its last part. */
function unwrap(line: usize, newline: usize, end: usize): usize {
  unwrapped.length = 0;
  unwrapped.append(line, trimEnd(line, newline) - line);
  do {
    line = newline + 1;
    newline = findChar(line, end, Char.Newline);
    line = skipQuoting(line, newline);
    appendToUnwrapped(Char.Space, line, trimEnd(line, newline));
  } while (unwrapped.length < <usize>MAX_LINE_BYTES && continuesPayload(newline + 1, end));
  return newline;
}

function readFrames(line: usize, end: usize): usize {
  const known = fastPath ? knownStack(line, end) : null;
  const framesEnd = known ? line + known.length : endOfFrames(findChar(line, end, Char.Newline) + 1, end);
  attachFrames(line, line, framesEnd, known);
  return framesEnd;
}

/** The arrow of a frame with something before it, `rig7 | => kfree`, or 0. */
function arrowIn(line: usize, end: usize): usize {
  const symbolAt = after(line, end, '=> ');
  if (!symbolAt || findChar(symbolAt, end, Char.Colon) < end || findChar(symbolAt, end, Char.Equals) < end) return 0;
  return symbolAt - 3;
}

/** Prefixes that the file's opening did not show are still here. An event's arrow would stand far to the right. */
function readPrefixedFrames(first: usize, end: usize): usize {
  const column = arrowIn(first, findChar(first, end, Char.Newline)) - first;
  unwrapped.length = 0;
  let line = first;
  while (line < end) {
    const newline = findChar(line, end, Char.Newline);
    const arrow = arrowIn(line, newline);
    if (!arrow || arrow - line > column + PREFIX_GROWTH) break;
    unwrapped.append(arrow, newline - arrow);
    store<u8>(unwrapped.extend(1), Char.Newline);
    line = newline + 1;
  }
  attachFrames(first, unwrapped.data, unwrapped.data + unwrapped.length, null);
  return line;
}

/** Gives the frames in [at, end), which began at `line`, to the batch's last event. */
function attachFrames(line: usize, at: usize, end: usize, known: Entry | null): void {
  if (!expectsFrames) return countNoise();
  const owner = lastEvent();
  const kind = owner.kind;
  const cpu = owner.cpu;
  const task = owner.task;
  dropStackHeader();
  if (kind == Kind.UserStackHeader) return;
  if (!mayHaveStack(kind) && kind != Kind.StackHeader) return countNoise();
  const stack = known ? known : readStack(at, end);
  stackEvent(stack.value, stack.extra != 0, cpu, task).offset = <u32>(line - textStart);
}
