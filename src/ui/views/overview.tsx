import type { JSX } from 'preact';
import { THRESHOLDS } from '../../model/thresholds';
import { formatCount } from '../../shared/units';
import { DataTable } from '../widgets/data-table';
import { Findings } from '../widgets/findings';
import { Stats } from '../widgets/summary';
import { TimeChart } from '../widgets/time-chart';

export function Overview(): JSX.Element {
  return (
    <>
      <div class="columns">
        <Findings />
        <div class="stack">
          <Stats id="overview" />
          <TimeChart id="liveSlab" title="Live slab bytes" />
          <TimeChart id="livePages" title="Live pages" />
          <TimeChart id="rates" title="Event rates" />
        </div>
      </div>
      <DataTable id="sites" title="Call sites" pageRows={15} empty="No slab allocations in this selection." />
      <details class="panel">
        <summary>Thresholds behind verdicts and findings</summary>
        <dl class="thresholds">
          {Object.values(THRESHOLDS).map(([value, meaning]) => (
            <div key={meaning}>
              <dt>{meaning}</dt>
              <dd>{value < 1 ? value : formatCount(value)}</dd>
            </div>
          ))}
        </dl>
      </details>
    </>
  );
}
