import type { JSX } from 'preact';
import { useWorkspace } from '../state/workspace';
import { Needs } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { GrowthChart } from '../widgets/growth-chart';
import { Stats } from '../widgets/summary';

const GROWTH_HEIGHT = 200;

export function Leaks(): JSX.Element {
  const { hasStacks } = useWorkspace().info;
  const hint = `Everyone who still holds memory at the end of the selection. A suspect is a pattern, not a proof. ${hasStacks ? '' : 'Pages get verdicts only in a trace with stacks.'}`;
  return (
    <Needs events={['kmalloc', 'kmem_cache_alloc', 'mm_page_alloc']} enable={['*']}>
      <Stats id="leaks" />
      <GrowthChart height={GROWTH_HEIGHT} />
      <DataTable
        id="leaks"
        title="Survivors"
        hint={hint}
        order="By verdict, then largest first"
        empty="Nothing in this selection is still live and has a known owner."
      />
    </Needs>
  );
}
