// A run is a stretch of decoded events in ascending order, packed to half their size: perf can leave hundreds of
// megabytes waiting for their turn.
import { Kind } from '../../schema/events';
import { Event, EVENT_BYTES, EventFlag } from '../../shared/event';
import { Vector } from '../../shared/vector';

const CELL_BYTES: usize = 16;
const KIND_MASK: u32 = 0xff;
const CUT_STACK: u32 = 1 << 8;
const WITH_STACK: u32 = 1 << 9;
const DETAIL_SHIFT: u32 = 10;
const STACK_BYTES: usize = 4;

/**
 * An event is one cell:  u64 key, u32 time since the previous event, u32 of 22 detail | 1 WithStack |
 * 1 CutStack | 8 Kind, and then perhaps its u32 stack.
 * Before one whose task or CPU is new, or that is far off in time, stands a cell of Kind.None:  i64 time, u32 task, CPU.
 */
@unmanaged
export class Run {
  /** Of the event at `next`. */
  time: i64;
  serial: u64;
  task: u32;
  cpu: u32;
  next: usize;
  end: usize;

  @inline
  get kind(): Kind {
    return load<u32>(this.next, 12) & KIND_MASK;
  }

  @inline
  get isCutStack(): bool {
    return (load<u32>(this.next, 12) & CUT_STACK) != 0;
  }

  @inline
  get hasStack(): bool {
    return (load<u32>(this.next, 12) & WITH_STACK) != 0;
  }

  @inline
  get stack(): u32 {
    return load<u32>(this.next, CELL_BYTES);
  }

  @inline
  get detail(): u32 {
    return load<u32>(this.next, 12) >> DETAIL_SHIFT;
  }

  @inline
  get key(): u64 {
    return load<u64>(this.next);
  }

  /** Moves to the next event; false when there is none. */
  @inline
  advance(): bool {
    this.next += this.hasStack ? CELL_BYTES + STACK_BYTES : CELL_BYTES;
    if (this.next == this.end) return false;
    this.readTime();
    return true;
  }

  @inline
  readTime(): void {
    if (this.kind == Kind.None) {
      this.time = this.key;
      this.task = load<u32>(this.next, 8);
      this.cpu = this.detail;
      this.next += CELL_BYTES;
    }
    this.time += load<u32>(this.next, 8);
  }
}

function storeCell(at: usize, wide: u64, narrow: u32, tail: u32): usize {
  store<u64>(at, wide);
  store<u32>(at, narrow, 8);
  store<u32>(at, tail, 12);
  return at + CELL_BYTES;
}

const packed = new Vector();
let serial: u64 = 0;

/** Packs the events in [from, to) and gives a run to be freed with heap.free(). */
export function packRun(from: usize, to: usize): Run {
  const start = packed.resize(((to - from) / EVENT_BYTES) * (2 * CELL_BYTES + STACK_BYTES));
  let written = start;
  let time: i64 = 0;
  let task: u32 = 0;
  let cpu: u32 = u32.MAX_VALUE;
  for (let at = from; at < to; at += EVENT_BYTES) {
    const event = changetype<Event>(at);
    const hasStack = (event.flags & EventFlag.WithStack) != 0;
    const flag = hasStack ? WITH_STACK : event.flags ? CUT_STACK : 0;
    const tail = (event.detail << DETAIL_SHIFT) | flag | event.kind;
    let delta = <u64>(event.time - time);
    time = event.time;
    if (delta >> 32 || event.task != task || event.cpu != cpu) {
      task = event.task;
      cpu = event.cpu;
      delta = 0;
      written = storeCell(written, time, task, (cpu << DETAIL_SHIFT) | Kind.None);
    }
    written = storeCell(written, event.key, <u32>delta, tail);
    if (!hasStack) continue;
    store<u32>(written, event.stack);
    written += STACK_BYTES;
  }
  const run = changetype<Run>(heap.alloc(offsetof<Run>() + written - start));
  const cells = changetype<usize>(run) + offsetof<Run>();
  memory.copy(cells, start, written - start);
  run.serial = serial++;
  run.next = cells;
  run.end = cells + written - start;
  run.readTime();
  return run;
}
