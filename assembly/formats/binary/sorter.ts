// Binary files hold each CPU's events in order but the CPUs out of order. Decoded events are cut into ascending runs,
// and a heap of runs merges them by time, then CPU, then file order.
import { Kind } from '../../schema/events';
import { Event, EVENT_BYTES, EventFlag } from '../../shared/event';
import { Vector } from '../../shared/vector';
import { batch } from '../batch';
import { pagePointersToFrames } from './page-pointers';
import { packRun, Run } from './runs';
import { inheritName, rename, taskOf } from './task-names';

export const unsorted = new Vector();
const runs = new Vector();
let waiting: u32 = 0;
let timeFlag = <u8>EventFlag.Timed;

/** For clocks without a unit, and for recordings without times, whose readers number the events instead. */
export function setClock(hasTime: bool, inTicks: bool): void {
  timeFlag = <u8>(!hasTime ? 0 : inTicks ? EventFlag.Ticks : EventFlag.Timed);
}

function runAt(index: u32): Run {
  return changetype<Run>(runs.word(index));
}

function precedes(a: Run, b: Run): bool {
  if (a.time != b.time) return a.time < b.time;
  return a.cpu != b.cpu ? a.cpu < b.cpu : a.serial < b.serial;
}

function pushRun(run: Run): void {
  let index = <u32>(runs.length >> 2);
  runs.pushWord(0);
  for (; index && precedes(run, runAt((index - 1) >> 1)); index = (index - 1) >> 1) {
    runs.setWord(index, runs.word((index - 1) >> 1));
  }
  runs.setWord(index, changetype<u32>(run));
}

function sinkFromTop(run: Run): void {
  const count = <u32>(runs.length >> 2);
  let index: u32 = 0;
  for (let child: u32 = 1; child < count; child = (index << 1) + 1) {
    if (child + 1 < count && precedes(runAt(child + 1), runAt(child))) child++;
    if (!precedes(runAt(child), run)) break;
    runs.setWord(index, runs.word(child));
    index = child;
  }
  runs.setWord(index, changetype<u32>(run));
}

/** Moves the decoded events into runs. */
export function queueDecoded(): void {
  const end = unsorted.data + unsorted.length;
  let from = unsorted.data;
  for (let at = from + EVENT_BYTES; at < end; at += EVENT_BYTES) {
    const event = changetype<Event>(at);
    const previous = changetype<Event>(at - EVENT_BYTES);
    if (event.time > previous.time || (event.time == previous.time && event.cpu >= previous.cpu)) continue;
    pushRun(packRun(from, at));
    from = at;
  }
  if (from < end) pushRun(packRun(from, end));
  waiting += <u32>(unsorted.length / EVENT_BYTES);
  unsorted.length = 0;
}

/** Writes the run's next event at `at`, unless it only names a task. Gives where the batch then ends. */
function emit(run: Run, at: usize): usize {
  const kind = run.kind;
  if (kind == Kind.TaskName) rename(run.task, run.detail);
  else if (kind == Kind.Fork) inheritName(run.task, run.detail);
  else {
    const event = changetype<Event>(at);
    event.time = run.time;
    event.key = run.key;
    event.detail = run.detail;
    event.task = taskOf(run.task);
    event.cpu = <u16>run.cpu;
    event.kind = kind;
    event.flags = run.isCutStack ? <u8>EventFlag.CutStack : timeFlag;
    if (run.hasStack) {
      event.stack = run.stack;
      event.flags |= <u8>EventFlag.WithStack;
    }
    return at + EVENT_BYTES;
  }
  return at;
}

/** Up to this time the first run goes before all others. */
function leadsUntil(): i64 {
  const count = <u32>(runs.length >> 2);
  if (count < 2) return i64.MAX_VALUE;
  return count == 2 ? runAt(1).time : min(runAt(1).time, runAt(2).time);
}

function dropFirstRun(): void {
  heap.free(changetype<usize>(runAt(0)));
  const last = changetype<Run>(runs.popWord());
  if (runs.length) sinkFromTop(last);
}

/** Moves up to `most` events from before `limit` into the batch, in order. Gives how many. */
export function release(limit: i64, most: u32): u32 {
  most = min(most, waiting);
  const start = batch.extend(most * EVENT_BYTES);
  let at = start;
  let count: u32 = 0;
  while (count < most && (runAt(0).time < limit || limit == i64.MAX_VALUE)) {
    // A CPU's events come in bursts, and within one the heap can be left alone.
    const run = runAt(0);
    const until = min(limit, leadsUntil());
    let hasMore: bool;
    do {
      at = emit(run, at);
      hasMore = run.advance();
    } while (++count < most && hasMore && run.time < until);
    if (hasMore) sinkFromTop(run);
    else dropFirstRun();
  }
  batch.length = at - batch.data;
  pagePointersToFrames(start, at);
  waiting -= count;
  return count;
}

export function waitingEvents(): u32 {
  return waiting;
}
