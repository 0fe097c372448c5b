// The lines that tracefs prints for reclaim, compaction and OOM kills, to mix with the events of events.js.
import { traceOf } from './events.js';

const ZONE = 'zone_start=0x1000 migrate_pfn=0x1000 free_pfn=0x13e00 zone_end=0x13fe0, mode=async';

export const reclaimBegin = (order = 0) => `mm_vmscan_direct_reclaim_begin: order=${order} gfp_flags=GFP_KERNEL`;
export const reclaimEnd = (pages) => `mm_vmscan_direct_reclaim_end: nr_reclaimed=${pages}`;
export const tryToCompact = (order) =>
  `mm_compaction_try_to_compact_pages: order=${order} gfp_mask=GFP_KERNEL priority=1`;
export const zoneBegin = () => `mm_compaction_begin: ${ZONE}`;
export const zoneEnd = (status) => `mm_compaction_end: ${ZONE} status=${status}`;
export const wakeupKswapd = (order) => `mm_vmscan_wakeup_kswapd: nid=0 order=${order} gfp_flags=GFP_ATOMIC`;
export const kswapdWake = () => 'mm_vmscan_kswapd_wake: nid=0 order=0';
export const kswapdSleep = () => 'mm_vmscan_kswapd_sleep: nid=0';

/** One line, at a time in milliseconds, by a task such as `db-12`. */
export function at(milliseconds, task, line, cpu = 0) {
  const time = (10 + milliseconds / 1000).toFixed(6);
  return { text: `${task.padStart(20)} [${String(cpu).padStart(3, '0')}] ..... ${time}: ${line}` };
}

/** A trace of these lines that lasts a given number of seconds. */
export function lasting(seconds, lines) {
  const tick = (milliseconds) => at(milliseconds, 'init-1', 'kfree: call_site=drop+0x10/0x40 ptr=0000000000000000');
  return traceOf([tick(0), ...lines, tick(seconds * 1000)]);
}
