// The join for a family whose frees name the very address that was allocated, in a space of its own.
import { Role } from '../schema/events';
import { Family } from '../schema/families';
import { NO_CPU } from '../schema/limits';
import { Fate } from '../schema/store';
import { stackCell } from '../join/cpus';
import { Event, EventFlag } from '../shared/event';
import { roleOf } from '../shared/event-types';
import { KeyTable } from '../shared/key-table';
import { addMark, beginRow, endRow } from '../store/lifetimes';
import { RowFlag, rowsOf } from '../store/store';

/** For each family, a table from address to row index + 1. */
const liveRows = new StaticArray<KeyTable>(Family.Count);
for (let family = 0; family < Family.Count; family++) liveRows[family] = new KeyTable();

/** Gives the cell for the event's stack. */
export function joinByAddress(family: Family, event: Event): u32 {
  return roleOf(event.kind) == Role.Alloc ? begin(family, event) : end(family, event);
}

function begin(family: Family, event: Event): u32 {
  const rows = rowsOf(family);
  if (event.flags & EventFlag.PlaceholderPointer) {
    beginRow(rows, event, Fate.Untracked).setDeath(event.time, NO_CPU);
  } else if (!event.key) {
    return addMark(event, Fate.Failed);
  } else {
    const earlier = liveRows[family].swap(event.key, rows.count + 1);
    if (earlier) endRow(rows.at(earlier - 1), event, Fate.Reused);
    beginRow(rows, event, Fate.Live);
  }
  return stackCell(family, rows.count - 1, false);
}

function end(family: Family, event: Event): u32 {
  const place = liveRows[family].remove(event.key);
  if (!place) return addMark(event, event.key ? Fate.Unmatched : Fate.Plain);
  const row = rowsOf(family).at(place - 1);
  endRow(row, event, Fate.Freed);
  row.state |= RowFlag.CountsFree;
  return stackCell(family, place - 1, true);
}

/** After folding moved the family's rows; `moved` takes and gives index + 1. */
export function renumberAddressRows(family: Family, moved: (place: u32) => u32): void {
  liveRows[family].mapValues(moved);
}
