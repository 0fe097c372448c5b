// Binary files hold each CPU's events in order but the CPUs out of order. Decoded events are cut into ascending runs,
// and a heap of runs merges them by time, then CPU, then file order.
import { batch } from '../shared/batch';
import { Event, EVENT_BYTES, EventFlag } from '../shared/event';
import { Kind } from '../shared/layout';
import { Vector } from '../shared/vector';
import { pagePointersToFrames } from './page-pointers';
import { inheritName, rename, taskOf } from './task-names';

/** Its events follow it in the same allocation. */
@unmanaged
class Run {
  next: Event;
  end: usize;
  serial: u64;
}

export const unsorted = new Vector();
const runs = new Vector();
let serial: u64 = 0;
let timeFlag = <u8>EventFlag.Timed;

/** For clocks without a unit, and for recordings without times, whose readers number the events instead. */
export function setClock(hasTime: bool, inTicks: bool): void {
  timeFlag = <u8>(!hasTime ? 0 : inTicks ? EventFlag.Ticks : EventFlag.Timed);
}

function runAt(index: u32): Run {
  return changetype<Run>(runs.word(index));
}

function precedes(a: Run, b: Run): bool {
  if (a.next.time != b.next.time) return a.next.time < b.next.time;
  return a.next.cpu != b.next.cpu ? a.next.cpu < b.next.cpu : a.serial < b.serial;
}

function pushRun(from: usize, to: usize): void {
  const block = heap.alloc(offsetof<Run>() + to - from);
  const run = changetype<Run>(block);
  memory.copy(block + offsetof<Run>(), from, to - from);
  run.next = changetype<Event>(block + offsetof<Run>());
  run.end = block + offsetof<Run>() + to - from;
  run.serial = serial++;
  let index = <u32>(runs.length >> 2);
  runs.pushWord(0);
  for (; index && precedes(run, runAt((index - 1) >> 1)); index = (index - 1) >> 1) {
    runs.setWord(index, runs.word((index - 1) >> 1));
  }
  runs.setWord(index, <u32>block);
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
    pushRun(from, at);
    from = at;
  }
  if (from < end) pushRun(from, end);
  unsorted.length = 0;
}

function releaseOne(): void {
  let run = runAt(0);
  const event = run.next;
  if (event.kind == Kind.TaskName) rename(event.task, event.detail);
  else if (event.kind == Kind.Fork) inheritName(event.task, event.detail);
  else {
    const at = batch.extend(EVENT_BYTES);
    v128.store(at, v128.load(changetype<usize>(event)));
    v128.store(at, v128.load(changetype<usize>(event), 16), 16);
    const copy = changetype<Event>(at);
    copy.task = taskOf(event.task);
    if (event.kind != Kind.Stack) copy.flags = timeFlag;
  }
  run.next = changetype<Event>(changetype<usize>(event) + EVENT_BYTES);
  if (changetype<usize>(run.next) == run.end) {
    heap.free(changetype<usize>(run));
    runs.length -= 4;
    run = runAt(<u32>(runs.length >> 2));
  }
  if (runs.length) sinkFromTop(run);
}

/** Moves up to `most` events from before `limit` into the batch, in order. Gives how many. */
export function release(limit: i64, most: u32): u32 {
  let count: u32 = 0;
  for (; count < most && runs.length && (runAt(0).next.time < limit || limit == i64.MAX_VALUE); count++) releaseOne();
  pagePointersToFrames(batch.data, batch.data + batch.length);
  return count;
}
