import type { JSX } from 'preact';
import { Needs } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { GrowthChart } from '../widgets/growth-chart';

export function Caches(): JSX.Element {
  return (
    <Needs events={['kmem_cache_alloc']} enable={['kmem_cache_alloc', 'kmem_cache_free']}>
      <GrowthChart family="slab" />
      <DataTable
        id="caches"
        title="Caches"
        hint="The kernel merges caches of like size, and then prints the name of the first. A cache that is never named is listed as its caller and object size."
      />
    </Needs>
  );
}
