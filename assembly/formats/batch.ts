// A reader's input buffer and the batch that it is filling.
import { Kind } from '../schema/events';
import { MAX_MARKERS, NO_CPU } from '../schema/limits';
import { Section } from '../schema/sections';
import { internString, sectionTable } from '../shared/dictionary';
import { Event, EVENT_BYTES } from '../shared/event';
import { Vector } from '../shared/vector';

export const input = new Vector(4 << 20);
export const batch = new Vector(2 << 20);

const sentBytes = memory.data(Section.Count << 2, 4);
const lengths = memory.data((Section.Count + 1) << 2, 4);
let markers = 0;

/** Appends an event that has no time, task or CPU yet. @inline */
export function newEvent(to: Vector, kind: Kind): Event {
  const at = to.extend(EVENT_BYTES);
  v128.store(at, i64x2.splat(0));
  v128.store(at, i64x2.splat(0), 16);
  const event = changetype<Event>(at);
  event.kind = kind;
  event.cpu = <u16>NO_CPU;
  return event;
}

/** Android's slices and counters, such as `B|123|draw`, use trace_marker but are not notes. */
export function isAtraceMarker(at: usize, end: usize): bool {
  const first = load<u8>(at);
  return end > at && first >= 0x41 && first <= 0x5a && (end - at == 1 ? first == 0x45 : load<u8>(at, 1) == 0x7c);
}

/** Past the limit markers are only counted. */
export function markerText(at: usize, end: usize): u32 {
  return markers++ < MAX_MARKERS ? internString(at, end) : 0;
}

/** Makes room for `bytes` of input, keeping what is there, and gives its address. */
export function reserveInput(bytes: usize): usize {
  return input.resize(bytes);
}

/** Completes the batch and gives its length. It stays at batchAddress() until the next call into the reader. */
export function sealBatch(): usize {
  store<u32>(lengths, batch.length);
  for (let section = 0; section < Section.Count; section++) {
    const entries = sectionTable(section).entries;
    const sent = load<u32>(sentBytes + (section << 2));
    batch.append(entries.data + sent, entries.length - sent);
    store<u32>(lengths + (section << 2), entries.length - sent, 4);
    store<u32>(sentBytes + (section << 2), entries.length);
  }
  batch.append(lengths, (Section.Count + 1) << 2);
  const length = batch.length;
  batch.length = 0;
  return length;
}

export function batchAddress(): usize {
  return batch.data;
}
