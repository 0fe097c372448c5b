// Which bytes of the heap may be touched. Only the checked build has this: tools/check-accesses.js puts a call to
// checkAccess() before each of its loads, stores, copies and fills.
import { __alloc as allocateUnwatched } from 'rt/tlsf';

/** Guards what only the checked build does. The compiler drops such code from the other. */
export const CHECKED = !ASC_NO_ASSERT;

/** Blocks start on a granule. Its shadow is one byte: how many of its leading bytes may be touched. */
const GRANULE_SHIFT: usize = 4;
const GRANULE_BYTES: usize = 1 << GRANULE_SHIFT;
/** Shadows are made for a region of memory at a time, when a block first lies in it. */
const REGION_SHIFT: usize = 20;
const REGION_GRANULES: usize = 1 << (REGION_SHIFT - GRANULE_SHIFT);
const REGIONS = 4096;

const shadowOfRegion = memory.data(CHECKED ? REGIONS << 2 : 4, 4);

function shadowOf(granule: usize): usize {
  const cell = shadowOfRegion + ((granule / REGION_GRANULES) << 2);
  if (!load<usize>(cell)) {
    store<usize>(cell, allocateUnwatched(REGION_GRANULES));
    memory.fill(load<usize>(cell), 0, REGION_GRANULES);
  }
  return load<usize>(cell) + (granule % REGION_GRANULES);
}

function setShadows(first: usize, end: usize, openBytes: u8): void {
  while (first < end) {
    const count = min(end - first, REGION_GRANULES - (first % REGION_GRANULES));
    memory.fill(shadowOf(first), openBytes, count);
    first += count;
  }
}

/** Opens [from, to), and with it the start of the granule in which `from` lies. */
export function allow(from: usize, to: usize): void {
  setShadows(from >> GRANULE_SHIFT, to >> GRANULE_SHIFT, <u8>GRANULE_BYTES);
  const last = shadowOf(to >> GRANULE_SHIFT);
  store<u8>(last, max<usize>(load<u8>(last), to % GRANULE_BYTES));
}

/** Closes [from, to), and with it the rest of the granule in which `to` lies. */
export function forbid(from: usize, to: usize): void {
  if (from >= to) return;
  const first = shadowOf(from >> GRANULE_SHIFT);
  store<u8>(first, min<usize>(load<u8>(first), from % GRANULE_BYTES));
  setShadows((from >> GRANULE_SHIFT) + 1, (to + GRANULE_BYTES - 1) >> GRANULE_SHIFT, 0);
}

function openBytesOf(granule: usize): usize {
  const shadows = load<usize>(shadowOfRegion + ((granule / REGION_GRANULES) << 2));
  return shadows ? load<u8>(shadows + (granule % REGION_GRANULES)) : 0;
}

/** Traps unless all of the bytes are static data, or open. */
export function checkAccess(at: usize, bytes: usize): void {
  if (!bytes) return;
  const last = at + bytes - 1;
  if (at < <usize>ASC_MEMORY_BASE || last < at) unreachable();
  if (last < __heap_base) return;
  for (let granule = at >> GRANULE_SHIFT; granule < last >> GRANULE_SHIFT; granule++) {
    if (openBytesOf(granule) < GRANULE_BYTES) unreachable();
  }
  if (last % GRANULE_BYTES >= openBytesOf(last >> GRANULE_SHIFT)) unreachable();
}
