// Appends to the batch what a line turned out to be, once its header and fields are read.
import { Kind } from '../../schema/events';
import { Family } from '../../schema/families';
import { MAX_EXAMPLES } from '../../schema/limits';
import { Fault } from '../../schema/store';
import { internString } from '../../shared/dictionary';
import { Event, EVENT_BYTES, EventFlag } from '../../shared/event';
import { familyOf, isKmem } from '../../shared/event-types';
import { batch, newEvent } from '../batch';
import { ordersWithinLimit, shapeFromFields } from '../payload';
import { payload, sizesArePossible } from './fields';
import { header } from './header';
import { skipBlanks } from './scan';

let examples = 0;

export function unreadable(fault: Fault, line: usize, end: usize): void {
  const event = newEvent(batch, Kind.Unreadable);
  event.key = fault;
  if (examples++ < MAX_EXAMPLES) event.detail = internString(skipBlanks(line, end), end);
}

/** A run of such lines shares one event, whose key counts them. */
export function countNoise(): void {
  const last = changetype<Event>(batch.data + batch.length - EVENT_BYTES);
  if (batch.length && last.kind == Kind.Noise) last.key++;
  else newEvent(batch, Kind.Noise).key = 1;
}

export function eventWithHeader(kind: Kind): Event {
  const event = newEvent(batch, kind);
  event.time = header.time;
  event.flags = <u8>header.flags;
  event.cpu = <u16>header.cpu;
  event.task = header.task;
  return event;
}

/** A neighbouring event with other fields than ours, such as a probe of the user's own, weakens no figure. */
export function eventWithoutFields(kind: Kind, fault: Fault, line: usize, end: usize): void {
  if (!isKmem(kind) && familyOf(kind) == Family.None) eventWithHeader(Kind.Foreign);
  else unreadable(fault, line, end);
}

/** False when the line had to be counted as unreadable after all. */
export function eventWithFields(kind: Kind, line: usize, end: usize): bool {
  if (header.cpuPastLimit) unreadable(Fault.CpuLimit, line, end);
  else if (!ordersWithinLimit()) unreadable(Fault.OrderLimit, line, end);
  else if (!sizesArePossible()) unreadable(Fault.CutOff, line, end);
  else {
    const shape = shapeFromFields(kind, payload.siteIsBareAddress);
    const event = eventWithHeader(kind);
    event.detail = shape;
    event.key = payload.key;
    event.flags |= <u8>payload.keyFlags;
    return true;
  }
  return false;
}

/** The call chain of the event or stack header that had this CPU and task. */
export function stackEvent(stack: u32, isCut: bool, cpu: u16, task: u32): Event {
  const event = newEvent(batch, Kind.Stack);
  event.detail = stack;
  event.flags = <u8>(isCut ? EventFlag.CutStack : 0);
  event.cpu = cpu;
  event.task = task;
  return event;
}
