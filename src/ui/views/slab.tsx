import type { JSX } from 'preact';
import { threshold } from '../../model/thresholds';
import { formatCount } from '../../shared/units';
import { useOption } from '../state/workspace';
import { Choices, Needs } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { Findings } from '../widgets/findings';
import { GrowthChart } from '../widgets/growth-chart';
import { Stats } from '../widgets/summary';

const GROUPINGS = {
  site: 'Call site',
  function: 'Function',
  module: 'Module',
  task: 'Task',
  size: 'Size class',
  gfp: 'GFP flags',
  address: 'Address',
};

export function Slab(): JSX.Element {
  const [by, setBy] = useOption('by', GROUPINGS);
  return (
    <Needs
      events={['kmalloc', 'kmem_cache_alloc']}
      enable={['kmalloc', 'kfree', 'kmem_cache_alloc', 'kmem_cache_free']}
    >
      <Stats id="slab" />
      <GrowthChart family="slab" />
      <Findings />
      <DataTable
        id={`slab-${by}`}
        title="Slab allocations"
        tools={<Choices label="Group by" choices={GROUPINGS} chosen={by} choose={setBy} />}
        hint={
          by === 'address'
            ? `Up to the first ${formatCount(threshold('mostAddresses'))} addresses of the selection; narrow it to see later ones.`
            : undefined
        }
      />
      <DataTable id="failures" title="Failed allocations" empty="None failed." />
    </Needs>
  );
}
