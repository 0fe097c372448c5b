// Which processes ended during the trace. No kmem event says so, but an ending process frees its table of files.
import { Role } from '../../../assembly/schema/events';
import { Family, MARKS } from '../../../assembly/schema/families';
import { Dimension, Tally, Total } from '../../../assembly/schema/scans';
import { Scans } from '../../engine/scans';
import { roleOf } from '../../shared/event-types';
import { cached } from '../../shared/lists';
import { stemOf } from '../allocator-frames';
import type { Catalog } from '../catalog';
import { PROCESS_EXIT } from './tasks';

/** A 1 for each task whose process ended. */
export const endedTasks = cached((catalog: Catalog): Uint8Array => {
  const { shapes, tasks, trace } = catalog;
  const mask = Uint8Array.from(shapes, (shape) =>
    Number(roleOf(shape.kind) === Role.Free && PROCESS_EXIT.test(stemOf(catalog.codeOf(shape).function))),
  );
  if (!mask.includes(1)) return new Uint8Array(tasks.length);

  // The free matches no allocation when the process was started before the trace.
  const scans = new Scans(trace.store.wasm, trace.store.range);
  const matched = scans
    .narrowed({ rows: scans.findRows(Family.Slab, mask, true) })
    .totals(Family.Slab, { dimension: Dimension.EndTask, count: tasks.length });
  const unmatched = scans
    .narrowed({ rows: scans.findRows(MARKS, mask, false) })
    .tallies({ dimension: Dimension.Task, count: tasks.length });
  const ended = tasks.filter((_, task) => matched.get(task, Total.Freed) + unmatched.get(task, Tally.SlabFrees) > 0);
  // A task that changes its name has an id for each name.
  const pids = new Set(ended.map(({ pid }) => pid));
  return Uint8Array.from(tasks, ({ pid }) => Number(pid !== null && pid > 0 && pids.has(pid)));
});
