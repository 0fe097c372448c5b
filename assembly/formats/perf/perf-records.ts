// The records of a perf.data file. Each starts: u32 type, u16 misc, u16 size.
import { Kind } from '../../schema/events';
import { NO_CPU } from '../../schema/limits';
import { PerfLoss, PerfRecord } from '../../schema/perf';
import { Fault } from '../../schema/store';
import { addF64, findByte } from '../../shared/bytes';
import { internString } from '../../shared/dictionary';
import { KeyTable } from '../../shared/key-table';
import { input } from '../batch';
import { appendEvent, appendFault, appendStack, decodeRecord, hasFormat, reportsFrees } from '../binary/records';
import { queueDecoded, setClock } from '../binary/sorter';
import { NO_PID } from '../binary/task-names';
import { read16, read32, read64 } from '../binary/words';
import { finishRound, newestTime, noteSample } from './perf-order';

enum Has {
  Ip = 1 << 0,
  Tid = 1 << 1,
  Time = 1 << 2,
  Addr = 1 << 3,
  Read = 1 << 4,
  Callchain = 1 << 5,
  Id = 1 << 6,
  Cpu = 1 << 7,
  Period = 1 << 8,
  StreamId = 1 << 9,
  Raw = 1 << 10,
  Identifier = 1 << 16,
}

const READ_GROUP: u32 = 8;
const READ_TIMES: u32 = 3;
const READ_PER_VALUE: u32 = 4 | 16;
/** In the `misc` of a LostSamples record. */
const LOST_TO_FILTER: u32 = 1 << 15;
const NO_EVENT_ID = -1;
const KERNEL_CONTEXT: i64 = -128;
const LOWEST_CONTEXT: i64 = -4095;

@unmanaged
class Attr {
  sampleType: u32;
  readFormat: u32;
  /** The tracepoint's id, or NO_EVENT_ID. */
  eventId: i32;
  /** Whether records other than samples end in the sample's identifying fields. */
  hasTrailer: bool;
}

@unmanaged
class Id {
  attr: Attr = changetype<Attr>(0);
  /** Among its attr's ids, from 1. */
  place: u32;
}

const ids = new KeyTable();
/** Stands for an id that is missing or unknown, and has the first attr. */
const noId = new Id();
let newestAttr: Attr | null = null;
let newestIds: u32 = 0;

const lostSamples = memory.data(PerfLoss.Count << 3, 8);

export function defineAttr(sampleType: u32, readFormat: u32, eventId: i32, hasTrailer: bool): void {
  const attr = new Attr();
  attr.sampleType = sampleType;
  attr.readFormat = readFormat;
  attr.eventId = eventId;
  attr.hasTrailer = hasTrailer;
  if (!newestAttr) {
    noId.attr = attr;
    setClock((sampleType & Has.Time) != 0, false);
  }
  newestAttr = attr;
  newestIds = 0;
}

/** Gives an id to the attr defined last. */
export function defineAttrId(id: u64): void {
  const entry = new Id();
  entry.attr = changetype<Attr>(newestAttr);
  entry.place = ++newestIds;
  ids.swap(id, changetype<u32>(entry));
}

/** perf's own closing count of lost samples, which repeats what the Lost records said. */
export function perfLostSamples(what: PerfLoss): f64 {
  return load<f64>(lostSamples + (what << 3));
}

/**
 * Decodes input bytes [from, to) and gives where it stopped: before an incomplete or impossible record,
 * or before one that the caller handles.
 */
export function decodePerfRecords(from: usize, to: usize): usize {
  let at = input.data + from;
  const end = input.data + to;
  while (at + 8 <= end) {
    const type = read32(at);
    const size = read16(at + 6);
    if (size < 8 || at + size > end) break;
    if (type == PerfRecord.FinishedRound) finishRound();
    else if (type == PerfRecord.Sample && newestAttr) decodeSample(at + 8, at + size);
    else if (isForCaller(type)) break;
    else if (type == PerfRecord.LostSamples && newestAttr) countLostSamples(read16(at + 4), at + 8, at + size);
    else if (newestAttr) decodeSideband(type, at + 8, at + size);
    at += size;
  }
  queueDecoded();
  return at - input.data;
}

export function isForCaller(type: u32): bool {
  if (type == PerfRecord.Attr || type == PerfRecord.TracingData || type == PerfRecord.AuxTrace) return true;
  if (type == PerfRecord.ThreadMap || type >= <u32>PerfRecord.FirstOfSimpleperf) return true;
  return type == PerfRecord.Feature || type == PerfRecord.Compressed || type == PerfRecord.Compressed2;
}

function wordsOf(sampleType: u32, fields: u32): usize {
  return (<usize>popcnt(sampleType & fields)) << 3;
}

/** @inline */
function idAt(at: usize, start: usize, end: usize): Id {
  const found = at >= start && at + 8 <= end ? ids.get(read64(at)) : 0;
  return found ? changetype<Id>(found) : noId;
}

function idOfSample(at: usize, end: usize): Id {
  const has = noId.attr.sampleType;
  if (has & Has.Identifier) return idAt(at, at, end);
  return has & Has.Id ? idAt(at + wordsOf(has, Has.Ip | Has.Tid | Has.Time | Has.Addr), at, end) : noId;
}

/** @inline */
function decodeSample(at: usize, end: usize): void {
  const id = idOfSample(at, end);
  const attr = id.attr;
  const has = attr.sampleType;
  const tidAt = at + wordsOf(has, Has.Identifier | Has.Ip);
  const timeAt = tidAt + wordsOf(has, Has.Tid);
  const cpuAt = timeAt + wordsOf(has, Has.Time | Has.Addr | Has.Id | Has.StreamId);
  at = cpuAt + wordsOf(has, Has.Cpu | Has.Period);
  if (at > end) return appendFault(Fault.Damaged, newestTime, NO_CPU);
  const pid = has & Has.Tid ? read32(tidAt + 4) : NO_PID;
  const time = has & Has.Time ? <i64>read64(timeAt) : newestTime + 1;
  const cpu = has & Has.Cpu ? read32(cpuAt) : <u32>NO_CPU;
  noteSample(has & Has.Cpu ? id.place : 0, cpu, time);
  if (attr.eventId == NO_EVENT_ID || !(has & Has.Raw)) {
    appendEvent(Kind.Foreign, time, cpu, pid);
    return;
  }
  if (has & Has.Cpu && cpu >= <u32>NO_CPU) return appendFault(Fault.CpuLimit, time, cpu);

  if (has & Has.Read && at + 8 <= end) {
    const isGroup = (attr.readFormat & READ_GROUP) != 0;
    const values = isGroup ? <usize>min<u64>(read64(at), 65536) : 1;
    at +=
      (isGroup ? 8 : 0) +
      wordsOf(attr.readFormat, READ_TIMES) +
      values * (8 + wordsOf(attr.readFormat, READ_PER_VALUE));
  }
  const chainAt = at + 8;
  if (has & Has.Callchain) at = chainAt <= end ? chainAt + ((<usize>min<u64>(read64(at), 65536)) << 3) : chainAt;
  if (at + 4 > end || read32(at) > end - at - 4) return appendFault(Fault.Damaged, time, cpu);
  decodeRecord(at + 4, read32(at), time, cpu, pid);
  if (has & Has.Callchain) decodeKernelChain(chainAt, at, time, cpu, pid);
}

function isContextMark(at: usize): bool {
  const value = <i64>read64(at);
  return value < 0 && value >= LOWEST_CONTEXT;
}

function decodeKernelChain(at: usize, end: usize, time: i64, cpu: u32, pid: u32): void {
  if (at == end || <i64>read64(at) != KERNEL_CONTEXT) return;
  let count: u32 = 0;
  for (let frame = at + 8; frame < end && !isContextMark(frame); frame += 8) count++;
  appendStack(at + 8, count, 8, time, cpu, pid);
}

/** Other records than samples may end in: tid, time, id, stream id, cpu, identifier. */
function idOfTrailer(at: usize, end: usize): Id {
  const has = noId.attr.hasTrailer ? noId.attr.sampleType : 0;
  if (has & Has.Identifier) return idAt(end - 8, at, end);
  return has & Has.Id ? idAt(end - wordsOf(has, Has.Id | Has.StreamId | Has.Cpu), at, end) : noId;
}

/** The body is a u64 count. */
function countLostSamples(misc: u32, at: usize, end: usize): void {
  if (at + 8 > end) return;
  const id = idOfTrailer(at + 8, end);
  const isOurs = id == noId || hasFormat(id.attr.eventId);
  const isFiltered = (misc & LOST_TO_FILTER) != 0;
  if (isFiltered && !(isOurs && reportsFrees(id.attr.eventId))) return;
  const what = isFiltered ? PerfLoss.Filtered : isOurs ? PerfLoss.OurEvents : PerfLoss.OtherEvents;
  addF64(lostSamples + (what << 3), <f64>read64(at));
}

function decodeSideband(type: u32, at: usize, end: usize): void {
  if ((type != PerfRecord.Lost && type != PerfRecord.Comm && type != PerfRecord.Fork) || at + 16 > end) return;
  const attr = idOfTrailer(at, end).attr;
  const has = attr.hasTrailer ? attr.sampleType : 0;
  const cpuAt = end - wordsOf(has, Has.Identifier | Has.Cpu);
  const timeAt = cpuAt - wordsOf(has, Has.StreamId | Has.Id | Has.Time);
  const time = has & Has.Time && timeAt >= at ? <i64>read64(timeAt) : newestTime;
  const cpu = has & Has.Cpu && cpuAt >= at ? read32(cpuAt) : <u32>NO_CPU;

  if (type == PerfRecord.Lost) {
    // u64 id, u64 count
    appendEvent(Kind.Lost, time, cpu, NO_PID).key = read64(at + 8);
  } else if (type == PerfRecord.Comm) {
    // u32 pid, u32 tid, name
    const name = internString(at + 8, findByte(at + 8, end, 0));
    appendEvent(Kind.TaskName, time, cpu, read32(at + 4)).detail = name;
  } else {
    // u32 pid, u32 parent pid, u32 tid, u32 parent tid
    appendEvent(Kind.Fork, time, cpu, read32(at + 8)).detail = read32(at + 12);
  }
}
