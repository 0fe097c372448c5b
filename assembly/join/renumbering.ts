// Each reader numbers its strings, shapes, tasks and stacks on its own. This merges them into the join's dictionary.
import { MAX_SHAPES, MAX_STRINGS, MAX_TASKS } from '../schema/limits';
import { Section } from '../schema/sections';
import { intern, sectionTable, Shape } from '../shared/dictionary';
import { Entry } from '../shared/span-table';
import { Vector } from '../shared/vector';

/** For each reader and section, a Vector from the reader's ids to ours. */
const maps = new Vector();

export function idMap(reader: u32, section: Section): Vector {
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
export function mergeSection(reader: u32, section: Section, at: usize, end: usize): bool {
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

export function sectionAddress(section: Section): usize {
  return sectionTable(section).entries.data;
}

export function sectionBytes(section: Section): usize {
  return sectionTable(section).entries.length;
}
