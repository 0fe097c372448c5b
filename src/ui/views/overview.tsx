import type { JSX } from 'preact';
import { THRESHOLDS } from '../../model/thresholds';
import { formatCount } from '../../shared/units';
import { useTopic, useWorkspace } from '../state/workspace';
import { Problem } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { Findings } from '../widgets/findings';
import { GrowthChart } from '../widgets/growth-chart';
import { Stats } from '../widgets/summary';
import { TimeChart } from '../widgets/time-chart';
import { SnapshotOverview } from './snapshots/overview';

const GROWTH_HEIGHT = 230;

function Answer(): JSX.Element {
  const { value, isStale, problem } = useTopic('overviewAnswer');
  if (problem !== undefined) return <Problem text={problem} />;
  return (
    <p class="answer" data-tone={value?.tone} aria-busy={isStale}>
      {value?.sentence}
    </p>
  );
}

function Thresholds(): JSX.Element {
  return (
    <details class="panel">
      <summary>Thresholds behind verdicts and findings</summary>
      <dl class="thresholds">
        {Object.values(THRESHOLDS).map(([value, meaning]) => (
          <div key={meaning}>
            <dt>{meaning}</dt>
            <dd>{Number.isInteger(value) ? formatCount(value) : value}</dd>
          </div>
        ))}
      </dl>
    </details>
  );
}

export function Overview(): JSX.Element {
  const { hasRecording, memories, recordedEvents } = useWorkspace().info;
  const hasOnlyRss = memories.length === 0 && recordedEvents.includes('rss_stat');
  return (
    <>
      <Answer />
      <Findings />
      {hasRecording && (
        <>
          <GrowthChart height={GROWTH_HEIGHT} />
          <Stats id="overview" />
          {hasOnlyRss ? (
            <DataTable
              id="tasks-pid"
              title="Resident memory by task"
              hint="The threads of a process share their memory, so the rows do not add up."
              firstSort={{ key: 'peakRssBytes', ascending: false }}
            />
          ) : (
            <TimeChart id="rates" title="Event rates" />
          )}
          {memories.includes('slab') && (
            <DataTable id="sites" title="Call sites" pageRows={15} empty="No slab allocations in this selection." />
          )}
        </>
      )}
      {!hasRecording && <SnapshotOverview />}
      <Thresholds />
    </>
  );
}
