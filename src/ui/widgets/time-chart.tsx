import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { Timebase, TimeRange } from '../../engine/store';
import type { Chart, ChartId } from '../../panels/charts';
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

export function Plot({ chart, timebase, select }: PlotProps): JSX.Element {
  const holder = useRef<HTMLDivElement>(null);
  const latestSelect = useRef(select);
  latestSelect.current = select;
  const theme = useTheme();
  useLayoutEffect(() => {
    const element = holder.current;
    if (element === null || chart === undefined) return undefined;
    const size = (): { width: number; height: number } => ({ width: element.clientWidth, height: HEIGHT });
    const options = plotOptions(chart, timebase, size(), select && ((range) => latestSelect.current?.(range)));
    const plot = new uPlot(options, [[...chart.times], ...chart.series.map(({ values }) => [...values])], element);
    const resizing = new ResizeObserver(() => plot.width !== element.clientWidth && plot.setSize(size()));
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      plot.destroy();
    };
  }, [chart, theme]);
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
