// The names of systems, events and fields, found by hash.
import { EVENTS, PROBE_SYSTEMS } from '../../schema/events';
import { FIELD_NAMES } from '../../schema/fields';
import { SpanTable } from '../../shared/span-table';

const LONGEST_NAME: usize = 48;
const ascii = memory.data(<i32>LONGEST_NAME + 16);

function addName(table: SpanTable, name: string, value: i32): void {
  for (let at = 0; at < name.length; at++) store<u8>(ascii + at, name.charCodeAt(at));
  if (!table.find(ascii, name.length, 0, 0)) table.add(ascii, name.length, 0, 0, value);
}

export const systemNames = new SpanTable();
/** To a Kind. */
export const eventNames = new SpanTable();
/** To a Field. */
export const fieldNames = new SpanTable();
/** To the number of the counter. */
export const rssTypeNames = new SpanTable();

const RSS_TYPES = ['MM_FILEPAGES', 'MM_ANONPAGES', 'MM_SWAPENTS', 'MM_SHMEMPAGES'];

for (let index = 0; index < EVENTS.length; index++) {
  addName(systemNames, EVENTS[index].system, 0);
  addName(eventNames, EVENTS[index].name, EVENTS[index].kind);
}
for (let index = 0; index < PROBE_SYSTEMS.length; index++) addName(systemNames, PROBE_SYSTEMS[index], 0);
for (let index = 0; index < FIELD_NAMES.length; index++) {
  addName(fieldNames, FIELD_NAMES[index].name, FIELD_NAMES[index].field);
}
for (let index = 0; index < RSS_TYPES.length; index++) addName(rssTypeNames, RSS_TYPES[index], index);

/** What the text in [at, end) stands for among `names`, or -1. */
export function lookUpName(names: SpanTable, at: usize, end: usize): i32 {
  const entry = end - at <= LONGEST_NAME ? names.find(at, end - at, 0, 0) : null;
  return entry ? entry.value : -1;
}
