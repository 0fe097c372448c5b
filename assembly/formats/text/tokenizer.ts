// Walks text record by record and fills a batch.
import { Kind } from '../../schema/events';
import { MAX_LINE_BYTES } from '../../schema/limits';
import { findDistantByte } from '../../shared/bytes';
import { Event, EVENT_BYTES, EventFlag } from '../../shared/event';
import { mayHaveStack } from '../../shared/event-types';
import { Vector } from '../../shared/vector';
import { batch, input, newEvent } from '../batch';
import { countNoise, readByKey } from './by-key';
import { learnLine, readKnownLines } from './memo';
import { continuesHeader, continuesPayload, firstRecord, lastRecord, skipQuoting } from './records';
import { Char, charAt, findChar, trimEnd } from './scan';
import { endOfFrames, isFrame, knownStack, readStack } from './stacks';

const UTF8_MARK: u32 = 0xbfbbef;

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
  dropStackHeader();
  return readUnknownLine(line, textEnd, newline, end);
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
  for (let at = firstEvent; at < batch.length; at += EVENT_BYTES) {
    changetype<Event>(batch.data + at).offset = <u32>(line - textStart);
  }
  expectsFrames = batch.length > firstEvent;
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
    store<u8>(unwrapped.extend(1), Char.Space);
    unwrapped.append(line, trimEnd(line, newline) - line);
  } while (unwrapped.length < <usize>MAX_LINE_BYTES && continuesPayload(newline + 1, end));
  store<u8>(unwrapped.data + unwrapped.length, Char.Newline);
  return newline;
}

function readFrames(line: usize, end: usize): usize {
  const known = fastPath ? knownStack(line, end) : null;
  const framesEnd = known ? line + known.length : endOfFrames(findChar(line, end, Char.Newline) + 1, end);
  const owner = lastEvent();
  const isOwned = expectsFrames && (mayHaveStack(owner.kind) || owner.kind == Kind.StackHeader);
  const isUserStack = expectsFrames && owner.kind == Kind.UserStackHeader;
  const cpu = isOwned ? owner.cpu : 0;
  const task = isOwned ? owner.task : 0;
  dropStackHeader();
  if (!isOwned && !isUserStack) countNoise();
  if (!isOwned) return framesEnd;
  const stack = known ? known : readStack(line, framesEnd);
  const event = newEvent(batch, Kind.Stack);
  event.detail = stack.value;
  event.flags = <u8>(stack.extra ? EventFlag.CutStack : 0);
  event.cpu = cpu;
  event.task = task;
  event.offset = <u32>(line - textStart);
  return framesEnd;
}
