// Each reader numbers its strings, shapes, tasks and stacks on its own. This merges them into the join's dictionary.
import { Kind } from '../schema/events';
import { MAX_SHAPES, MAX_STRINGS, MAX_TASKS } from '../schema/limits';
import { Section } from '../schema/sections';
import { intern, sectionTable, Shape } from '../shared/dictionary';
import { Event, EVENT_BYTES, EventFlag } from '../shared/event';
import { isTracepoint } from '../shared/event-types';
import { Entry } from '../shared/span-table';
import { Vector } from '../shared/vector';

const TRAILER_BYTES: usize = (Section.Count + 1) << 2;

/** For each reader and section, a Vector from the reader's ids to ours. */
const maps = new Vector();

function idMap(reader: u32, section: Section): Vector {
  const index = reader * Section.Count + section;
  while (<u32>(maps.length >> 2) <= index) maps.pushWord(changetype<u32>(new Vector()));
  return changetype<Vector>(maps.word(index));
}

function translateStrings(entry: Entry, section: Section, strings: Vector): void {
  if (section == Section.Shapes) {
    const shape = changetype<Shape>(entry.bytes);
    shape.site = strings.word(shape.site);
    shape.gfp = strings.word(shape.gfp);
    shape.cache = strings.word(shape.cache);
  } else if (section != Section.Strings) {
    const first = section == Section.Tasks ? entry.bytes + 4 : entry.bytes;
    for (let at = first; at < entry.bytes + entry.length; at += 4) store<u32>(at, strings.word(load<u32>(at)));
  }
}

/** Takes in the entries at [at, end). False when that passes the section's limit. */
function mergeSection(reader: u32, section: Section, at: usize, end: usize): bool {
  const table = sectionTable(section);
  const strings = idMap(reader, Section.Strings);
  const ids = idMap(reader, section);
  for (; at < end; at += changetype<Entry>(at).stride) {
    const entry = changetype<Entry>(at);
    translateStrings(entry, section, strings);
    ids.pushWord(intern(table, entry.bytes, entry.length));
  }
  const limit = section == Section.Tasks ? MAX_TASKS : section == Section.Shapes ? MAX_SHAPES : MAX_STRINGS;
  return table.count <= <u32>limit;
}

export function eventsEnd(batch: Vector): usize {
  return batch.data + load<u32>(batch.data + batch.length - TRAILER_BYTES);
}

/** Gives a batch's events our ids. Gives the Section whose limit it passes, or -1 when all is well. */
export function renumberBatch(batch: Vector, reader: u32): i32 {
  const trailer = batch.data + batch.length - TRAILER_BYTES;
  const end = eventsEnd(batch);
  for (let section = 0, at = end; section < Section.Count; section++) {
    const sectionEnd = at + load<u32>(trailer + (section << 2), 4);
    if (!mergeSection(reader, section, at, sectionEnd)) return section;
    at = sectionEnd;
  }
  const strings = idMap(reader, Section.Strings);
  const shapes = idMap(reader, Section.Shapes);
  const tasks = idMap(reader, Section.Tasks);
  const stacks = idMap(reader, Section.Stacks);
  for (let at = batch.data; at < end; at += EVENT_BYTES) {
    const event = changetype<Event>(at);
    event.detail = (isTracepoint(event.kind) ? shapes : event.kind == Kind.Stack ? stacks : strings).word(event.detail);
    event.task = tasks.word(event.task);
    if (event.flags & EventFlag.WithStack) event.stack = stacks.word(event.stack);
  }
  return -1;
}

export function sectionAddress(section: Section): usize {
  return sectionTable(section).entries.data;
}

export function sectionBytes(section: Section): usize {
  return sectionTable(section).entries.length;
}
