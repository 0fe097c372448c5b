import type { JSX } from 'preact';
import { useOption, useWorkspace } from '../state/workspace';
import { Choices, Needs, NeedsStacks, Panel } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { Findings } from '../widgets/findings';
import { GrowthChart } from '../widgets/growth-chart';
import { PageSizeChoice } from '../widgets/machine-controls';
import { Stats } from '../widgets/summary';
import { TimeChart } from '../widgets/time-chart';

const GROUPINGS = { task: 'Task', gfp: 'GFP flags', caller: 'Caller' };

export function Pages(): JSX.Element {
  const { hasStacks } = useWorkspace().info;
  const [by, setBy] = useOption('by', GROUPINGS);
  const choices = <Choices label="Group by" choices={GROUPINGS} chosen={by} choose={setBy} />;
  return (
    <Needs events={['mm_page_alloc', 'mm_page_free']} enable={['mm_page*']}>
      <Stats id="pages" />
      <GrowthChart family="pages" />
      <Findings />
      <TimeChart id="frees" title="Direct and batched frees" />
      <div class="columns">
        <DataTable id="page-orders" title="Allocations by order and migrate type" tools={<PageSizeChoice />} />
        <DataTable id="failures" title="Failed allocations" empty="None failed." />
      </div>
      {by === 'caller' && !hasStacks ? (
        <Panel title="Page traffic" tools={choices}>
          <NeedsStacks />
        </Panel>
      ) : (
        <DataTable id={`page-${by}`} title="Page traffic" tools={choices} />
      )}
    </Needs>
  );
}
