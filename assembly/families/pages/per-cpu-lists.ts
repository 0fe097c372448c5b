// Refills and drains of the per-CPU lists. Consecutive ones are one taking of the zone lock.
import { Cpu, stackCell } from '../../join/cpus';
import { Kind } from '../../schema/events';
import { MARKS } from '../../schema/families';
import { NO_CPU } from '../../schema/limits';
import { Fate } from '../../schema/store';
import { zeroed } from '../../shared/bytes';
import { Event } from '../../shared/event';
import { KeyTable } from '../../shared/key-table';
import { addMark, beginRow } from '../../store/lifetimes';
import { marks, RowFlag } from '../../store/store';

/** Alike events of a burst share a row as long as they fall into the same tenth of a millisecond. */
const TICK: i64 = 100_000;
const LEAF_FRAMES: u32 = 64;

// The CPU + 1 that last took each frame from the zone, as u16 in leaves found by frame / LEAF_FRAMES.
const leaves = new KeyTable();

/** Records `cpu` for the frame and gives what was there; NO_CPU stands for none. */
function swapRefiller(frame: u64, cpu: u32): u32 {
  let leaf = leaves.get(frame / LEAF_FRAMES);
  if (!leaf && cpu == NO_CPU) return NO_CPU;
  if (!leaf) leaves.swap(frame / LEAF_FRAMES, (leaf = <u32>zeroed(LEAF_FRAMES << 1)));
  const cell = leaf + (((<u32>frame) & (LEAF_FRAMES - 1)) << 1);
  const before = <u32>load<u16>(cell);
  store<u16>(cell, cpu + 1);
  return before ? before - 1 : NO_CPU;
}

/** `opensRun` says that the task's previous event was of another kind. Gives the cell for the event's stack. */
export function moveListPages(event: Event, cpu: Cpu, opensRun: bool): u32 {
  if (!event.key) return addMark(event, Fate.Failed);
  const isRefill = event.kind == Kind.ZoneLocked;
  const before = swapRefiller(event.key, isRefill ? event.cpu : NO_CPU);
  const refiller = isRefill ? <u32>NO_CPU : before;
  const opensBurst = cpu.burstKind != event.kind || cpu.burstTask != event.task;
  if (!opensBurst && !opensRun && cpu.burstRow) {
    const row = marks.at(cpu.burstRow - 1);
    if (row.shape == event.detail && row.endCpu == refiller && row.start / TICK == event.time / TICK) {
      row.addWeight(1);
      return 0;
    }
  }
  const row = beginRow(marks, event, Fate.Plain);
  row.setDeath(0, refiller);
  if (opensBurst) row.state |= RowFlag.OpensBurst;
  if (opensRun) row.state |= RowFlag.OpensRun;
  if (refiller != NO_CPU && refiller != event.cpu) row.state |= RowFlag.CrossCpu;
  // The tallies count a flagged row's whole weight as bursts or runs, so later events must not be added to one.
  cpu.burstRow = opensBurst || opensRun ? 0 : marks.count;
  return stackCell(MARKS, marks.count - 1, false);
}
