// A binary file is read in lanes, each with the events of some CPUs in the order of time. This joins them merged.
import { MOST_LANES } from '../schema/limits';
import { Event, EVENT_BYTES } from '../shared/event';
import { Vector } from '../shared/vector';
import { beginJoining, endJoining, joinEvent } from './join';
import { eventsEnd, renumberBatch } from './renumbering';

@unmanaged
class Lane {
  batch: Vector = new Vector();
  /** The events that are still to be joined. */
  next: usize = 0;
  end: usize = 0;
  isOpen: bool = false;

  @inline
  get event(): Event {
    return changetype<Event>(this.next);
  }
}

const lanes = new StaticArray<Lane>(MOST_LANES);
for (let number = 0; number < MOST_LANES; number++) lanes[number] = new Lane();

export function setLaneOpen(number: u32, isOpen: bool): void {
  lanes[number].isOpen = isOpen;
}

export function reserveLaneBatch(number: u32, bytes: usize): usize {
  return lanes[number].batch.resize(bytes);
}

/** Takes in the reserved batch. Gives the Section whose limit it passes, or -1 when all is well. */
export function refillLane(number: u32): i32 {
  const lane = lanes[number];
  lane.next = lane.batch.data;
  lane.end = eventsEnd(lane.batch);
  return renumberBatch(lane.batch, number);
}

function precedes(a: Event, b: Event): bool {
  return a.time != b.time ? a.time < b.time : a.cpu < b.cpu;
}

/** Joins events until an open lane has none left, and gives its number; -1 once all are closed. */
export function joinLanes(): i32 {
  beginJoining();
  const empty = joinUntilEmpty();
  endJoining();
  return empty;
}

function joinUntilEmpty(): i32 {
  while (true) {
    let first: Lane | null = null;
    let secondTime = i64.MAX_VALUE;
    for (let number = 0; number < MOST_LANES; number++) {
      const lane = lanes[number];
      if (!lane.isOpen) continue;
      if (lane.next == lane.end) return number;
      if (first && !precedes(lane.event, first.event)) secondTime = min(secondTime, lane.event.time);
      else {
        if (first) secondTime = first.event.time;
        first = lane;
      }
    }
    if (!first) return -1;
    // A CPU's events come in bursts, and within one the other lanes can be left alone.
    do {
      joinEvent(first.event);
      first.next += EVENT_BYTES;
    } while (first.next < first.end && first.event.time < secondTime);
  }
}
