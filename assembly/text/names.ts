// The names of events and fields, found by hash.
import { EVENT_NAMES, FIELD_NAMES } from '../shared/layout';
import { SpanTable } from '../shared/span-table';

const LONGEST_NAME: usize = 32;
const ascii = memory.data(<i32>LONGEST_NAME + 16);

function tableOf(names: string[]): SpanTable {
  const table = new SpanTable();
  for (let index = 0; index < names.length; index++) {
    const name = names[index];
    for (let at = 0; at < name.length; at++) store<u8>(ascii + at, name.charCodeAt(at));
    table.add(ascii, name.length, 0, 0, index);
  }
  return table;
}

export const eventNames = tableOf(EVENT_NAMES);
export const fieldNames = tableOf(FIELD_NAMES);
export const rssTypeNames = tableOf(['MM_FILEPAGES', 'MM_ANONPAGES', 'MM_SWAPENTS', 'MM_SHMEMPAGES']);

/** The index among `names` of the text in [at, end), or -1. */
export function indexOfName(names: SpanTable, at: usize, end: usize): i32 {
  const entry = end - at <= LONGEST_NAME ? names.find(at, end - at, 0, 0) : null;
  return entry ? entry.value : -1;
}
