// The names of systems, events and fields, found by hash.
import { EVENTS, Kind, PROBE_SYSTEMS } from '../../schema/events';
import { FIELD_NAMES } from '../../schema/fields';
import { SpanTable } from '../../shared/span-table';

const LONGEST_NAME: usize = 64;
const ascii = memory.data(<i32>LONGEST_NAME + 16);

function addName(table: SpanTable, name: string, value: i32): void {
  for (let at = 0; at < name.length; at++) store<u8>(ascii + at, name.charCodeAt(at));
  if (!table.find(ascii, name.length, 0, 0)) table.add(ascii, name.length, 0, 0, value);
}

export const systemNames = new SpanTable();
/** To a Kind. */
export const eventNames = new SpanTable();
/** To a Kind, from LTTng's spellings. */
export const lttngEventNames = new SpanTable();
/** To a Field. */
export const fieldNames = new SpanTable();
/** To the number of the counter. */
export const rssTypeNames = new SpanTable();

const RSS_TYPES = ['MM_FILEPAGES', 'MM_ANONPAGES', 'MM_SWAPENTS', 'MM_SHMEMPAGES'];

for (let index = 0; index < EVENTS.length; index++) {
  const type = EVENTS[index];
  addName(systemNames, type.system, 0);
  addName(eventNames, type.name, type.kind);
  // LTTng wants a name to begin with its system's: `kmem_kfree`, `kmem_cache_free`, `compaction_begin`.
  addName(lttngEventNames, type.name, type.kind);
  addName(lttngEventNames, `${type.system}_${type.name}`, type.kind);
  if (type.name.startsWith(`mm_${type.system}`)) addName(lttngEventNames, type.name.slice(3), type.kind);
}
addName(lttngEventNames, 'skb_consume', Kind.ConsumeSkb);
addName(lttngEventNames, 'skb_kfree', Kind.KfreeSkb);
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
