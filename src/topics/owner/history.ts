// An owner's live memory over time, with what is lost along with it, and the work that drives it.
import { Flow, SLICES } from '../../../assembly/schema/scans';
import { bytesPerUnit } from '../../model/families';
import { everything } from '../../model/groupings';
import { runningSum } from '../../model/timeline';
import { cached, sumOf } from '../../shared/lists';
import { type Chart, chartOf } from '../chart';
import { lacksFrees, type Subject } from './subject';

/** Few enough for each bar to be seen. */
const WORK_BARS = 64;

export const flowOf = cached(({ scans, owner, analysis }: Subject) =>
  scans.timeline(owner.family, everything(analysis.catalog), SLICES),
);

export function liveChart(subject: Subject): Chart {
  const { analysis, owner, entry } = subject;
  const bytes = bytesPerUnit(owner.family, analysis.pageSize);
  const levels = (flow: Flow): number[] => runningSum(flowOf(subject).column(flow)).map((size) => size * bytes);
  const look = { bins: SLICES };
  if (lacksFrees(analysis, owner.family)) {
    const note = 'Frees were not recorded, so this is all that it allocated, and not what it holds.';
    return chartOf(analysis, 'bytes', [{ label: 'Allocated', values: levels(Flow.SizeChange) }], { ...look, note });
  }
  if (entry?.row.verdict === 'freed without events') {
    const series = { label: 'Not yet seen to be free', values: levels(Flow.SizeChange) };
    const note =
      'This is not growth. Its frees leave no event, so memory counts until its address is handed out again.';
    return chartOf(analysis, 'bytes', [series], { ...look, note });
  }
  const tone = entry?.row.verdict === 'leak suspect' ? 'suspect' : undefined;
  return chartOf(analysis, 'bytes', [{ label: 'Live bytes', values: levels(Flow.HeldChange), tone }], look);
}

/** Where no work is known to drive the owner, its own allocations. */
export function workChart(subject: Subject): Chart {
  const { label, values } = subject.entry?.work ?? {
    label: 'its own allocations',
    values: flowOf(subject).column(Flow.Allocs),
  };
  const perBar = Math.max(1, values.length / WORK_BARS);
  const bars = Array.from({ length: values.length / perBar }, (_, bar) =>
    sumOf(values.slice(bar * perBar, (bar + 1) * perBar), Number),
  );
  const chart = chartOf(subject.analysis, 'count', [{ label: `Work: ${label}`, values: bars }], {
    bins: bars.length,
    style: 'bars',
  });
  return { ...chart, markers: [] };
}
