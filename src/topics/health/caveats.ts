// How far the trace can be trusted. This is about the whole recording, whatever is selected.
import type { Catalog } from '../../model/catalog';
import { type Machine, machineOf } from '../../model/machine';
import { descending } from '../../shared/lists';
import { leakCaveats } from '../leaks/caveats';
import type { Check, Subject, Wording } from './check';
import { NOTES } from './notes';
import { WARNINGS } from './warnings';

export type CaveatId =
  keyof typeof WARNINGS | keyof typeof NOTES | ReturnType<typeof leakCaveats>[number]['id'] | `file-${number}`;

export interface Caveat extends Wording {
  readonly id: CaveatId;
  /** A warning changes how figures must be read; a note is for completeness. */
  readonly level: 'warning' | 'note';
}

function applying<Id extends CaveatId>(checks: Record<Id, Check>, level: Caveat['level'], subject: Subject): Caveat[] {
  if (!subject.catalog.trace.hasRecording) return [];
  return (Object.keys(checks) as Id[]).flatMap((id) => {
    const wording = checks[id](subject);
    return wording === undefined ? [] : { id, level, ...wording };
  });
}

/** What the readers had to say, in their own words. The first sentence is the title. */
function fileWarnings({ trace, snapshots, fileWarnings: ofFiles }: Catalog): Caveat[] {
  return [...trace.recording.warnings, ...ofFiles, ...snapshots.warnings].map((warning, index) => {
    const [first, ...rest] = warning.split('. ');
    return {
      id: `file-${index}`,
      level: 'warning',
      title: rest.length > 0 ? first : first.replace(/\.$/, ''),
      weakens: rest.join('. '),
      cure: '',
    };
  });
}

/** Warnings first. */
export function caveats(catalog: Catalog, machine: Machine = machineOf(catalog)): Caveat[] {
  const subject: Subject = { catalog, machine, count: (counter) => catalog.trace.store.count(counter) };
  const all = [
    ...applying(WARNINGS, 'warning', subject),
    ...fileWarnings(catalog),
    ...applying(NOTES, 'note', subject),
    ...leakCaveats(catalog),
  ];
  return descending(all, ({ level }) => Number(level === 'warning'));
}

export function warningTexts(catalog: Catalog): string[] {
  const warnings = caveats(catalog).filter((caveat) => caveat.level === 'warning');
  return warnings.map(({ title, weakens, cure }) => `${title}. ${weakens} ${cure}`.trim());
}
