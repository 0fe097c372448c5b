import type { JSX } from 'preact';
import type { OwnerSource } from '../../../topics/snapshots/rows';
import { useTopic } from '../../state/workspace';
import { Problem } from '../../widgets/controls';
import { DataTable } from '../../widgets/data-table';
import { Stats } from '../../widgets/summary';
import { CounterCharts } from './counters';
import { SnapshotPlot } from './parts';

const OWNER_SOURCES: readonly OwnerSource[] = ['page_owner', 'allocinfo', 'vmallocinfo', 'kmemleak'];

/** What follows the Overview's findings when there is no recording. */
export function SnapshotOverview(): JSX.Element {
  const { value: contents, problem } = useTopic('snapshotContents');
  if (contents === undefined) return <Problem text={problem} />;
  const { counts, shares } = contents;
  const hasCounters = counts.meminfo + counts.slabinfo > 0;
  const followed = OWNER_SOURCES.find((source) => counts[source] > 1);
  return (
    <>
      <Stats id="snapshots" />
      {hasCounters && <CounterCharts counts={counts} shares={shares} />}
      {!hasCounters && followed !== undefined && <SnapshotPlot title={`${followed} by owner`} subject={followed} />}
      {OWNER_SOURCES.some((source) => counts[source] > 0) ? (
        <DataTable id="snapshot-owners" title="Owners" pageRows={10} />
      ) : (
        counts.slabinfo > 0 && <DataTable id="snapshot-slabinfo" title="Slab caches" pageRows={10} />
      )}
    </>
  );
}
