// Markers, losses and unreadable lines: always counted, and the first of each sort kept to be shown.
import { Cpu } from '../join/cpus';
import { Kind } from '../schema/events';
import { MAX_EXAMPLES, MAX_LOSSES, MAX_MARKERS, NO_CPU } from '../schema/limits';
import { Counter, NoteAt } from '../schema/store';
import { Event } from '../shared/event';
import { Vector } from '../shared/vector';
import { count, counted, setCounter } from './counters';

const notes = new Vector();
let losses = 0;

function keep(kind: Kind, event: Event, time: i64, since: i64): void {
  const at = notes.extend(NoteAt.Count << 3);
  store<f64>(at, kind, NoteAt.Kind << 3);
  store<f64>(at, <f64>max<i64>(time, 0), NoteAt.Time << 3);
  store<f64>(at, <f64>since, NoteAt.Since << 3);
  store<f64>(at, event.cpu, NoteAt.Cpu << 3);
  store<f64>(at, <f64>event.key, NoteAt.Value << 3);
  store<f64>(at, event.detail, NoteAt.Text << 3);
}

export function takeNote(event: Event, cpu: Cpu, now: i64): void {
  const kind = event.kind;
  if (kind == Kind.Noise) count(Counter.NoiseLines, <f64>event.key);
  else if (kind == Kind.Overlong) count(Counter.OverlongLines, 1);
  else if (kind == Kind.Overwritten) count(Counter.Overwritten, <f64>event.key);
  else if (kind == Kind.BufferStarted) setCounter(Counter.TrustedFrom, <f64>(now + 1));
  else if (kind == Kind.Lost) noteLoss(event, cpu, now);
  else if (kind == Kind.Marker) {
    if (counted(Counter.Markers) < MAX_MARKERS) keep(kind, event, now, 0);
    count(Counter.Markers, 1);
  } else {
    if (counted(Counter.UnreadableLines) < MAX_EXAMPLES) keep(kind, event, now, 0);
    count(Counter.UnreadableLines, 1);
  }
}

/** A loss before a CPU's first event is a ring that overwrote its start, not a gap. */
function noteLoss(event: Event, cpu: Cpu, now: i64): void {
  const atStart = !cpu.seen && <i32>event.cpu != NO_CPU;
  count(atStart ? Counter.LostAtStart : Counter.LostInGaps, <f64>event.key);
  if (!event.key) count(Counter.UncountedLosses, 1);
  if (atStart) setCounter(Counter.TrustedFrom, <f64>(now + 1));
  if (losses++ < MAX_LOSSES) keep(atStart ? Kind.Overwritten : Kind.Lost, event, now, cpu.lastTime);
  cpu.forget();
}

export function notesAddress(): usize {
  return notes.data;
}

export function noteCount(): u32 {
  return <u32>notes.length / (NoteAt.Count << 3);
}
