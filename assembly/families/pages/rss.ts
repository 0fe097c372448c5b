// rss_stat gives one of an address space's four counters at a time; a mark holds the resident sum.
import { NO_CPU } from '../../schema/limits';
import { Fate } from '../../schema/store';
import { shapeOf } from '../../shared/dictionary';
import { Event } from '../../shared/event';
import { KeyTable } from '../../shared/key-table';
import { beginRow } from '../../store/lifetimes';
import { marks } from '../../store/store';

const SWAP_ENTRIES = 2;

/** mm_id << 2 | counter, to KiB. */
const kibibytes = new KeyTable();

export function recordRss(event: Event): void {
  const space = (event.key >> 32) << 2;
  const counter = space | shapeOf(event.detail).order;
  if (<u32>event.key) kibibytes.swap(counter, <u32>event.key);
  else kibibytes.remove(counter);
  let resident: i64 = 0;
  for (let member = 0; member < 4; member++) {
    if (member != SWAP_ENTRIES) resident += kibibytes.get(space | member);
  }
  const row = beginRow(marks, event, Fate.Plain);
  row.key = 0;
  row.setDeath(resident, NO_CPU);
}
