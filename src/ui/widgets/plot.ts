// uPlot options for a chart over the trace's time.
import uPlot from 'uplot';
import type { Timebase, TimeRange } from '../../engine/store';
import { formatBytes, formatNumber, formatTime, perTime } from '../../shared/units';
import type { Chart } from '../../topics/charts';
import { themeColour } from '../state/theme';

const FONT = '11px system-ui, sans-serif';
const SERIES_COLOURS = 6;
const LEAST_DRAG_PIXELS = 3;
const MOST_LABEL_CHARACTERS = 40;
const BYTE_STEPS = Array.from({ length: 56 }, (_, power) => 2 ** power);
const WHOLE_STEPS = Array.from({ length: 16 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

/** Rounds a dragged range outwards to about three digits, which keeps links short and edges on round times. */
function rounded(from: number, to: number): TimeRange {
  const step = 10 ** Math.max(0, Math.floor(Math.log10(to - from)) - 2);
  return { from: Math.max(0, Math.floor(from / step) * step), to: Math.ceil(to / step) * step };
}

function drawAnnotations(plot: uPlot, { losses, markers }: Chart): void {
  const { ctx, bbox } = plot;
  const xOf = (time: number): number =>
    Math.min(Math.max(plot.valToPos(time, 'x', true), bbox.left), bbox.left + bbox.width);
  ctx.save();
  ctx.beginPath();
  for (const { from, to } of losses)
    ctx.rect(xOf(from), bbox.top, Math.max(devicePixelRatio, xOf(to) - xOf(from)), bbox.height);
  ctx.fillStyle = themeColour('loss');
  ctx.fill();
  Object.assign(ctx, {
    fillStyle: themeColour('muted'),
    font: `${11 * devicePixelRatio}px system-ui, sans-serif`,
    textAlign: 'left',
    textBaseline: 'bottom',
  });
  let freeFrom = 0;
  for (const { time, text } of markers) {
    const label = text.slice(0, MOST_LABEL_CHARACTERS);
    const { width } = ctx.measureText(label);
    const left = Math.min(xOf(time), bbox.left + bbox.width - width);
    ctx.fillRect(xOf(time), bbox.top, devicePixelRatio, bbox.height);
    if (left < freeFrom) continue;
    ctx.fillText(label, left, bbox.top - 1);
    freeFrom = left + width + 8;
  }
  ctx.restore();
}

/** `latest` gives the chart as it is now; its unit and series must stay as they were. */
export function plotOptions(
  latest: () => Chart,
  timebase: Timebase,
  size: { width: number; height: number },
  select?: (range: TimeRange) => void,
): uPlot.Options {
  const chart = latest();
  const timeOf = (time: number): number => timebase.origin + time / timebase.perUnit;
  const amount = (value: number): string =>
    chart.unit === 'bytes'
      ? formatBytes(value)
      : chart.unit === 'rate'
        ? perTime(formatNumber(value), timebase.unit)
        : formatNumber(value);
  const axis = {
    stroke: themeColour('muted'),
    font: FONT,
    grid: { stroke: themeColour('line'), width: 1 },
    ticks: { show: false },
  };
  const tickLabels = (_: uPlot, ticks: number[], __: number, ___: number, step: number): string[] => {
    const decimals = Math.min(9, Math.max(0, Math.ceil(-Math.log10(step / timebase.perUnit) - 1e-9)));
    return ticks.map((tick) => timeOf(tick).toFixed(decimals) + (timebase.unit === 'seconds' ? ' s' : ''));
  };
  const onSelect = (plot: uPlot): void => {
    const { left, width } = plot.select;
    // Charts share their cursor, so every one of them sees the drag; only the one under the pointer acts on it.
    if (width >= LEAST_DRAG_PIXELS && plot.cursor.event)
      select?.(rounded(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x')));
  };
  return {
    ...size,
    padding: [() => (latest().markers.length > 0 ? 16 : 8), 16, 0, 0],
    scales: {
      x: { time: false, range: () => [latest().range.from, latest().range.to] },
      y: { range: (_, __, most) => [0, most > 0 ? most * 1.05 : 1] },
    },
    cursor: {
      y: false,
      sync: { key: 'time', scales: ['x', null] },
      drag: { x: select !== undefined, setScale: false },
      bind: { dblclick: () => null },
    },
    axes: [
      { ...axis, size: 24, space: timebase.origin > 1e5 ? 140 : 90, incrs: WHOLE_STEPS, values: tickLabels },
      {
        ...axis,
        size: 76,
        space: 26,
        incrs: chart.unit === 'rate' ? undefined : chart.unit === 'bytes' ? BYTE_STEPS : WHOLE_STEPS,
        values: (_, ticks) => ticks.map(amount),
      },
    ],
    series: [
      {
        label: 'Time',
        value: (_, time: number | null) => (time === null ? '–' : formatTime(timeOf(time), timebase.unit)),
      },
      ...chart.series.map(({ label }, index): uPlot.Series => {
        const colour = themeColour(`series-${(index % SERIES_COLOURS) + 1}`);
        const value = (_: uPlot, shown: number | null): string => (shown === null ? '–' : amount(shown));
        return {
          label,
          value,
          stroke: colour,
          width: 1.5,
          fill: chart.series.length === 1 ? `${colour}22` : undefined,
          points: { show: () => latest().times.length < 3 },
        };
      }),
    ],
    hooks: { draw: [(plot) => drawAnnotations(plot, latest())], setSelect: [onSelect] },
  };
}

/** The first chart takes tens of milliseconds, for fonts and compiling; better now than in the middle of a load. */
export function drawFirstChart(): void {
  const series = [{ label: '', values: [0, 1] }];
  const chart: Chart = { unit: 'bytes', range: { from: 0, to: 1 }, times: [0, 1], series, markers: [], losses: [] };
  const options = plotOptions(() => chart, { unit: 'ticks', origin: 0, perUnit: 1 }, { width: 400, height: 128 });
  const plot = new uPlot(options, [[0, 1], series[0].values], document.createElement('div'));
  setTimeout(() => plot.destroy());
}
