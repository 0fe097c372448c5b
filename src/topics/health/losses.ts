// What the trace lost, and what could not be read.
import { Kind } from '../../../assembly/schema/events';
import { MAX_ORDER, NO_CPU } from '../../../assembly/schema/limits';
import { Counter, Fault } from '../../../assembly/schema/store';
import type { Catalog } from '../../model/catalog';
import { descending, getOrCreate } from '../../shared/lists';

const FAULTS: Record<Fault, string> = {
  [Fault.Damaged]: 'a field is missing or malformed',
  [Fault.Spliced]: 'cut short by the next line',
  [Fault.CutOff]: 'it is cut short',
  [Fault.OrderLimit]: `an order above the limit of ${MAX_ORDER}`,
  [Fault.CpuLimit]: `a CPU number above the limit of ${NO_CPU - 1}`,
};

export function lostEvents({ trace: { store, recording } }: Catalog): number {
  // The counts in the stream then include other subsystems' events.
  if (recording.statesOwnLosses === true) return recording.statedLosses ?? 0;
  // A `trace` header and the first loss on each CPU would count the same overwritten events.
  const atStart = Math.max(store.count(Counter.Overwritten), store.count(Counter.LostAtStart));
  return Math.max(atStart + store.count(Counter.LostInGaps), recording.statedLosses ?? 0);
}

export function lossesByCpu({
  trace,
}: Catalog): { cpu: number | null; gaps: number; lostEvents: number; overwritten: number }[] {
  const rows = new Map<number, ReturnType<typeof lossesByCpu>[number]>();
  for (const { kind, cpu, value } of trace.store.notes()) {
    if (kind !== Kind.Lost && kind !== Kind.Overwritten) continue;
    const row = getOrCreate(rows, cpu, () => ({
      cpu: cpu === NO_CPU ? null : cpu,
      gaps: 0,
      lostEvents: 0,
      overwritten: 0,
    }));
    if (kind === Kind.Lost) Object.assign(row, { gaps: row.gaps + 1, lostEvents: row.lostEvents + value });
    else row.overwritten += value;
  }
  return descending([...rows.values()], (row) => -(row.cpu ?? NO_CPU));
}

export function unreadableExamples({ trace }: Catalog): { fault: string; text: string }[] {
  const notes = trace.store.notes().filter((note) => note.kind === Kind.Unreadable);
  return notes.map(({ value, text }) => ({
    fault: FAULTS[value as Fault],
    text: text === 0 ? '(a binary record)' : trace.dictionary.string(text),
  }));
}
