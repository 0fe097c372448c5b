// What the views of snapshots share.
import type { ComponentChildren, JSX } from 'preact';
import { sumOf } from '../../../shared/lists';
import { formatBytes, formatPercent } from '../../../shared/units';
import type { ChartSubject, Measure } from '../../../topics/snapshots/charts';
import type { Share, SnapshotContents } from '../../../topics/snapshots/queries';
import { useOption, useTopic } from '../../state/workspace';
import { Choices, Panel, Problem } from '../../widgets/controls';
import { DataTable } from '../../widgets/data-table';
import { Plot } from '../../widgets/time-chart';
import './snapshots.css';

const CHART_HEIGHT = 200;
const MEASURES: Record<Measure, string> = { growth: 'Growth', size: 'Size' };
/** As many as the style sheet has. */
const BAND_COLOURS = 10;

/** Draws a view once it is known what the snapshots hold, and ends it with what was read and what was not. */
export function WithContents({
  children,
}: {
  readonly children: (contents: SnapshotContents) => ComponentChildren;
}): JSX.Element {
  const { value: contents, problem } = useTopic('snapshotContents');
  if (contents === undefined) return <Problem text={problem} />;
  return (
    <>
      {children(contents)}
      <DataTable id="snapshot-files" title="Files" pageRows={6} />
      {contents.skippedLines > 0 && (
        <DataTable id="snapshot-skipped" title="Examples of lines that were not read" pageRows={3} />
      )}
    </>
  );
}

interface ChartProps {
  readonly title: string;
  readonly subject: ChartSubject;
  readonly tools?: ComponentChildren;
}

export function SnapshotPlot({ title, subject, tools }: ChartProps): JSX.Element {
  const [measure, setMeasure] = useOption('measure', MEASURES);
  const { value, ...status } = useTopic('snapshotChart', subject, measure);
  const allTools = (
    <>
      <span class="spacer" />
      {tools}
      {subject !== 'blocks' && <Choices label="Measure" choices={MEASURES} chosen={measure} choose={setMeasure} />}
    </>
  );
  return (
    <Panel title={title} tools={allTools} {...status}>
      {value?.chart.series.length === 0 ? (
        <p class="empty">Nothing grew.</p>
      ) : (
        value !== undefined && <Plot {...value} height={CHART_HEIGHT} />
      )}
    </Panel>
  );
}

/** The parts of a whole as one bar. What is free is grey. */
export function ShareBar({ shares }: { readonly shares: readonly Share[] }): JSX.Element {
  const total = sumOf(shares, ({ bytes }) => bytes);
  const parts = shares.map(({ label, bytes, isFree }, index) => ({
    label,
    bytes,
    amount: `${formatBytes(bytes)}, ${formatPercent(bytes / total)}`,
    background: isFree === true ? 'var(--rest-1)' : `var(--band-${(index % BAND_COLOURS) + 1})`,
  }));
  return (
    <>
      <div class="share-bar" aria-hidden="true">
        {parts.map(({ label, bytes, amount, background }) => (
          <i key={label} title={`${label}: ${amount}`} style={{ width: `${(100 * bytes) / total}%`, background }} />
        ))}
      </div>
      <ul class="chart-legend of-bands">
        {parts.map(({ label, amount, background }) => (
          <li key={label}>
            <i class="swatch" style={{ background }} />
            <span>{label}</span>
            <data>{amount}</data>
          </li>
        ))}
      </ul>
    </>
  );
}
