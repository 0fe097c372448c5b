import { Kind } from '../../assembly/schema/events';
import { Tally } from '../../assembly/schema/scans';
import { Counter } from '../../assembly/schema/store';
import type { Shape } from '../engine/dictionary';
import type { TimeRange } from '../engine/store';
import type { Analysis } from '../model/analysis';
import { cpuGroups } from '../model/groupings';
import { binCount, binEnds, SERIES } from '../model/timeline';
import { cached, descending, sumOf } from '../shared/lists';
import { cpuLabel, cpuSpan } from './cpus/figures';
import { fallbackGroups } from './fragmentation/figures';

export interface Series {
  readonly label: string;
  readonly values: readonly number[];
}

export interface Annotations {
  readonly markers: readonly { readonly time: number; readonly text: string }[];
  /** Stretches in which events are missing. */
  readonly losses: readonly TimeRange[];
}

export interface Chart extends Annotations {
  /** A rate is per second, tick or event. */
  readonly unit: 'bytes' | 'count' | 'rate';
  readonly range: TimeRange;
  /** In store time. */
  readonly times: readonly number[];
  readonly series: readonly Series[];
}

/** A grid of numbers, line by line. */
export interface Heat {
  readonly lines: readonly string[];
  readonly columns: readonly string[];
  readonly values: ArrayLike<number>;
}

const MOST_SERIES = 6;
const MOST_ANNOTATIONS = 300;
const FALLBACK_BINS = 100;
const BURST_BINS = 120;

function thinned<Item>(items: readonly Item[]): Item[] {
  const step = Math.ceil(items.length / MOST_ANNOTATIONS);
  return items.filter((_, index) => index % step === 0);
}

const annotations = cached(({ catalog: { trace }, range }: Analysis): Annotations => {
  const notes = trace.store
    .notes()
    .filter((note) => note.time >= range.from && (note.kind === Kind.Marker ? note.time : note.since) < range.to);
  const trustedFrom = trace.store.count(Counter.TrustedFrom);
  return {
    markers: thinned(notes.filter((note) => note.kind === Kind.Marker)).map(({ time, text }) => ({
      time,
      text: trace.dictionary.string(text),
    })),
    losses: [
      ...(trustedFrom > range.from ? [{ from: range.from, to: trustedFrom }] : []),
      ...thinned(notes.filter((note) => note.kind === Kind.Lost)).map(({ since, time }) => ({ from: since, to: time })),
    ],
  };
});

function chart(a: Analysis, unit: Chart['unit'], series: readonly Series[], bins = binCount(a)): Chart {
  const perBin = unit === 'rate' ? bins / a.duration : 1;
  const scaled = series.map(({ label, values }) => ({ label, values: values.map((value) => value * perBin) }));
  return { unit, range: a.range, times: binEnds(a, bins), series: scaled, ...annotations(a) };
}

function chartOf(unit: Chart['unit'], labels: Partial<Record<keyof typeof SERIES, string>>): (a: Analysis) => Chart {
  const entries = Object.entries(labels) as [keyof typeof SERIES, string][];
  return (a) =>
    chart(
      a,
      unit,
      entries.map(([name, label]) => ({ label, values: SERIES[name](a) })),
    );
}

function fallbackChart(a: Analysis, labelOf: (shape: Shape) => string): Chart {
  const bins = binCount(a, FALLBACK_BINS);
  const groups = fallbackGroups(a.catalog, labelOf);
  const counts = a.scans.tallies(groups, bins).column(Tally.Fallbacks);
  const all = groups.groups.map((label, group) => ({ label, values: counts.slice(group * bins, (group + 1) * bins) }));
  const series = descending(
    all.filter(({ values }) => values.some((count) => count > 0)),
    ({ values }) => sumOf(values, Number),
  );
  const rest = series.length > MOST_SERIES ? series.splice(MOST_SERIES - 1) : [];
  if (rest.length > 0)
    series.push({ label: 'others', values: rest[0].values.map((_, bin) => sumOf(rest, ({ values }) => values[bin])) });
  return chart(a, 'count', series, bins);
}

export const CHARTS = {
  liveSlab: chartOf('bytes', { liveSlabBytes: 'Live slab' }),
  livePages: chartOf('count', { livePages: 'Live pages' }),
  rates: chartOf('rate', {
    slabAllocs: 'Slab allocs',
    slabFrees: 'Slab frees',
    pageAllocs: 'Page allocs',
    pageFrees: 'Page frees',
  }),
  frees: chartOf('rate', { directFrees: 'Direct', batchedFrees: 'Batched' }),
  bursts: chartOf('rate', { refills: 'Refills', drains: 'Drains' }),
  fallbackOrders: (a) => fallbackChart(a, (shape) => `order ${shape.order}`),
  fallbackTypes: (a) =>
    fallbackChart(
      a,
      (shape) => `${a.catalog.typeName(shape.migratetype)} from ${a.catalog.typeName(shape.fallbackType)}`,
    ),
} satisfies Record<string, (a: Analysis) => Chart>;

export type ChartId = keyof typeof CHARTS;

/** Refill and drain bursts, a line per CPU and a column per bin, each column named by the time at its end. */
export function burstsByCpu(a: Analysis): { refills: Heat; drains: Heat } {
  const bins = binCount(a, BURST_BINS);
  const groups = cpuGroups(a.catalog, cpuSpan(a));
  const tallies = a.scans.tallies(groups, bins);
  const columns = binEnds(a, bins).map((time) =>
    a.catalog.timeOf(time).toFixed(a.unit === 'seconds' ? (a.duration < 1 ? 6 : 3) : 0),
  );
  const heatOf = (tally: Tally): Heat => ({
    lines: groups.groups.map(cpuLabel),
    columns,
    values: Float64Array.from(tallies.column(tally)),
  });
  return { refills: heatOf(Tally.RefillBursts), drains: heatOf(Tally.DrainBursts) };
}
