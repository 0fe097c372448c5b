import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { Timebase, TimeRange } from '../../engine/store';
import type { Chart, ChartId } from '../../topics/charts';
import { useTheme } from '../state/theme';
import { useQuery, useSelect, useWorkspace } from '../state/workspace';
import { Panel } from './controls';
import { plotOptions } from './plot';

const HEIGHT = 128;

interface PlotProps {
  readonly chart: Chart | undefined;
  readonly timebase: Timebase;
  readonly select?: (range: TimeRange) => void;
}

function dataOf({ times, series }: Chart): uPlot.AlignedData {
  return [[...times], ...series.map(({ values }) => [...values])];
}

export function Plot({ chart, timebase, select }: PlotProps): JSX.Element {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot | undefined>(undefined);
  const latest = useRef({ chart, select });
  latest.current = { chart, select };
  const theme = useTheme();
  const kind = JSON.stringify([chart?.unit, chart?.series.map(({ label }) => label), timebase]);
  useLayoutEffect(() => {
    if (chart === undefined) return;
    plot.current?.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    if (plot.current?.series.length === chart.series.length + 1) plot.current.setData(dataOf(chart));
  }, [chart]);
  useLayoutEffect(() => {
    const element = holder.current;
    if (element === null || chart === undefined) return undefined;
    const size = (): { width: number; height: number } => ({ width: element.clientWidth, height: HEIGHT });
    const onSelect = select && ((range: TimeRange) => latest.current.select?.(range));
    const made = (plot.current = new uPlot(
      plotOptions(() => latest.current.chart ?? chart, timebase, size(), onSelect),
      dataOf(chart),
      element,
    ));
    const resizing = new ResizeObserver(() => made.width !== element.clientWidth && made.setSize(size()));
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      made.destroy();
      plot.current = undefined;
    };
  }, [kind, theme]);
  return <div class="plot" ref={holder} />;
}

export function TimeChart({
  id,
  title,
  tools,
}: {
  readonly id: ChartId;
  readonly title: string;
  readonly tools?: ComponentChildren;
}): JSX.Element {
  const select = useSelect();
  const { value: chart, isStale } = useQuery((session, selection) => session.chart(selection, id), id);
  const legend = (chart?.losses.length ?? 0) > 0 && <span class="loss-key">events lost</span>;
  return (
    <Panel
      title={title}
      isStale={isStale}
      tools={
        <>
          {tools}
          <span class="spacer" />
          {legend}
        </>
      }
    >
      <Plot chart={chart} timebase={useWorkspace().info.timebase} select={(range) => select({ range })} />
    </Panel>
  );
}
