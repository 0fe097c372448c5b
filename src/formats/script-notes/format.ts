// recording.txt of the recording script's archive: `kmemscope recording`, then lines such as `page_size: 4096`.
import { KIB } from '../../shared/bytes';
import type { Head, NotesFormat } from '../format';
import type { Recording } from '../recording';
import type { ScriptNotes } from './notes';

const PAGE_SIZES = [4, 8, 16, 32, 64, 256].map((kib) => kib * KIB);

function wholeNumber(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

function words(text: string | undefined): string[] {
  return text?.split(/\s+/) ?? [];
}

const EARLY_ENDS = new Map([
  [
    'out of space',
    'The recording ran out of space, so its end is missing, and what was about to be freed looks live. ' +
      'Record again with an --output that has more room, or for less time.',
  ],
  [
    'interrupted',
    'The recording was interrupted, so what was about to be freed may look live. ' +
      'Give the script a reproducer and let it finish: it then waits for deferred frees.',
  ],
]);

function annotate(recording: Recording, { text }: Head): Recording {
  const values = new Map([...text.matchAll(/^(\w+): +(\S.{0,4000})$/gm)].map(([, key, value]) => [key, value.trim()]));
  const script: ScriptNotes = {
    question: values.get('question'),
    only: values.get('only') === 'all' ? undefined : values.get('only'),
    cache: values.get('cache'),
    allocationFilter: values.get('allocation_filter'),
    events: words(values.get('events')),
    arePointersHashed: values.get('pointers') === 'hashed',
    ended: values.get('ended'),
    recorderPids: words(values.get('recorder_pids')).flatMap((pid) => wholeNumber(pid) ?? []),
    traceBytes: wholeNumber(values.get('trace_bytes')),
    isTraceInMemory: values.get('trace_in_memory') === 'yes',
  };
  const pageSize = wholeNumber(values.get('page_size'));
  const earlyEnd = EARLY_ENDS.get(script.ended ?? '');
  return {
    ...recording,
    kernel: recording.kernel ?? values.get('kernel'),
    pageSize: PAGE_SIZES.find((size) => size === pageSize) ?? recording.pageSize,
    statedLosses: recording.statedLosses ?? wholeNumber(values.get('lost_events')),
    script,
    warnings: earlyEnd === undefined ? recording.warnings : [...recording.warnings, earlyEnd],
  };
}

export const SCRIPT_NOTES: NotesFormat = {
  name: 'recording notes',
  gives: 'notes',
  recognises: ({ text }) => /^\W{0,3}kmemscope recording[ \r]*\n/.test(text),
  annotate,
};
