// Up to what time a perf.data's events can be put in order. perf copies one CPU's buffer after another, and marks the
// end of each such round; a single round can be hundreds of megabytes long.
import { Kind } from '../../schema/events';
import { NO_CPU } from '../../schema/limits';
import { KeyTable } from '../../shared/key-table';
import { Vector } from '../../shared/vector';
import { appendEvent } from '../binary/records';
import { queueDecoded } from '../binary/sorter';
import { NO_PID } from '../binary/task-names';

/** An interrupt can write its events between another event's time and its record. */
const BUFFER_DISORDER: i64 = 250_000_000;

/** Where one buffer has got to. */
@unmanaged
class Buffer {
  time: i64;
  /** CPU + 1, so 0 before the first sample. */
  owner: u32;
  /** Which of the recording's files it is copied to. */
  file: u32;
}

/** The oldest sample that is left of a CPU whose ring overwrote its start. */
@unmanaged
class RingStart {
  time: i64;
}

const BUFFER_BYTES: usize = 16;

const buffers = new Vector();
let buffersAreKnown = true;
let currentFile: u32 = 0;

let ringsOverwrite = false;
const ringStartOfCpu = new KeyTable();

export let newestTime: i64 = 0;
let latestSampleTime: i64 = 0;
let roundEnd: i64 = 0;
let previousRoundEnd: i64 = 0;
let settledByRounds: i64 = 0;

/** An attr has an id for each buffer, in the same order as every other. */
export function expectBuffers(count: u32): void {
  if (count < 2 || (buffers.length && buffers.length != count * BUFFER_BYTES)) buffersAreKnown = false;
  else buffers.padWithZeros(count * BUFFER_BYTES);
}

/** With --overwrite each ring is copied once, at the end and newest first. */
export function expectOverwriting(): void {
  ringsOverwrite = true;
}

/** `place` is that of the sample's id among its attr's, plus 1; 0 for an unknown id. */
export function noteSample(place: u32, cpu: u32, time: i64): void {
  newestTime = max(newestTime, time);
  latestSampleTime = time;
  if (ringsOverwrite) return noteRingSample(cpu, time);
  if (!place || place * BUFFER_BYTES > buffers.length) buffersAreKnown = false;
  if (!buffersAreKnown) return;
  const buffer = changetype<Buffer>(buffers.data + (place - 1) * BUFFER_BYTES);
  if (buffer.owner && (buffer.owner != cpu + 1 || time < buffer.time - BUFFER_DISORDER)) buffersAreKnown = false;
  buffer.owner = cpu + 1;
  buffer.file = currentFile;
  buffer.time = max(buffer.time, time);
}

function noteRingSample(cpu: u32, time: i64): void {
  if (cpu >= <u32>NO_CPU) return;
  let start = changetype<RingStart>(ringStartOfCpu.get(cpu));
  if (!changetype<usize>(start)) {
    start = new RingStart();
    start.time = time;
    ringStartOfCpu.swap(cpu, changetype<u32>(start));
  }
  start.time = min(start.time, time);
}

/** Once all records are decoded: marks where each overwriting ring begins, as tracefs does in its text. */
export function markRingStarts(): void {
  if (!ringsOverwrite) return;
  for (let cpu = 0; cpu < NO_CPU; cpu++) {
    const start = ringStartOfCpu.get(cpu);
    if (start) appendEvent(Kind.BufferStarted, changetype<RingStart>(start).time, cpu, NO_PID);
  }
  queueDecoded();
}

/** perf promises order after one more round; waiting for two also catches the stragglers that it warns about. */
export function finishRound(): void {
  // A round in one of several files says nothing of the others.
  if (currentFile) return;
  settledByRounds = previousRoundEnd;
  previousRoundEnd = roundEnd;
  roundEnd = newestTime;
}

/** `perf record --threads` spreads its buffers over files, numbered here from 1. The next records are from this one. */
export function enterPerfFile(file: u32): void {
  currentFile = file;
}

/** The current file has ended, so its buffers hold nothing back any more. */
export function finishPerfFile(): void {
  for (let at = buffers.data; at < buffers.data + buffers.length; at += BUFFER_BYTES) {
    const buffer = changetype<Buffer>(at);
    if (buffer.owner && buffer.file == currentFile) buffer.time = i64.MAX_VALUE;
  }
}

export function latestPerfSampleTime(): i64 {
  return latestSampleTime;
}

/** How many buffers have had no sample; 0 when that is not known. */
export function silentPerfBuffers(): u32 {
  let count: u32 = 0;
  for (let at = buffers.data; at < buffers.data + buffers.length; at += BUFFER_BYTES) {
    if (!changetype<Buffer>(at).owner) count++;
  }
  return buffersAreKnown && !ringsOverwrite ? count : 0;
}

/** No event from before this time is still to come: the rounds say so, or every buffer has passed it. */
export function perfSettledTime(): i64 {
  if (ringsOverwrite) return 0;
  if (!buffersAreKnown) return settledByRounds;
  let slowest = newestTime;
  for (let at = buffers.data; at < buffers.data + buffers.length; at += BUFFER_BYTES) {
    slowest = min(slowest, changetype<Buffer>(at).time);
  }
  return max(settledByRounds, slowest - BUFFER_DISORDER);
}
