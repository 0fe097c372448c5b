// Writing rows. The join has already replaced an event's time by the clock's.
import { stackCell } from '../join/cpus';
import { Family, MARKS } from '../schema/families';
import { NO_CPU } from '../schema/limits';
import { Counter, Fate } from '../schema/store';
import { Event } from '../shared/event';
import { familyOf } from '../shared/event-types';
import { count } from './counters';
import { FOREVER, marks, Row, RowFlag, Rows } from './store';

/** @inline */
export function beginRow(rows: Rows, event: Event, fate: Fate): Row {
  const row = rows.append();
  row.key = event.key;
  row.setBirth(event.time, event.cpu);
  row.setDeath(FOREVER, NO_CPU);
  row.setIds(event.detail, event.task, 0);
  row.state = 0;
  row.setFate(fate, 0);
  return row;
}

/** @inline */
export function endRow(row: Row, event: Event, fate: Fate): void {
  row.setDeath(event.time, event.cpu);
  row.setIds(row.shape, row.task, event.task);
  row.setFate(fate, event.detail);
  const bothKnown = row.cpu != NO_CPU && <i32>event.cpu != NO_CPU;
  if (fate == Fate.Freed && bothKnown && row.cpu != event.cpu) row.state |= RowFlag.CrossCpu;
}

/** Gives the cell for the event's stack. */
export function addMark(event: Event, fate: Fate): u32 {
  if (fate == Fate.Unmatched)
    count(familyOf(event.kind) == Family.Page ? Counter.UnmatchedPageFrees : Counter.UnmatchedObjectFrees, 1);
  beginRow(marks, event, fate);
  return stackCell(MARKS, marks.count - 1, false);
}
