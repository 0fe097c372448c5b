// The views of the allocators that have totals and owners, and nothing more of their own.
import type { JSX } from 'preact';
import { useWorkspace } from '../state/workspace';
import { NotRecorded } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { GrowthChart } from '../widgets/growth-chart';
import { Stats } from '../widgets/summary';

interface FamilyViewProps {
  /** Its name in links, and the id of its figures and its table. */
  readonly id: 'percpu' | 'vmalloc';
  readonly event: string;
  readonly enable: readonly string[];
  readonly hint?: string;
}

function FamilyView({ id, event, enable, hint }: FamilyViewProps): JSX.Element {
  if (!useWorkspace().info.memories.includes(id)) return <NotRecorded events={[event]} enable={enable} />;
  return (
    <>
      <Stats id={id} />
      <GrowthChart family={id} />
      <DataTable id={id} title="Owners" hint={hint} />
    </>
  );
}

export function PercpuMemory(): JSX.Element {
  const enable = ['percpu:percpu_alloc_percpu', 'percpu:percpu_free_percpu'];
  return <FamilyView id="percpu" event="percpu_alloc_percpu" enable={enable} />;
}

export function Vmalloc(): JSX.Element {
  const hint = 'ioremap and vmap take address space, not memory, and are not counted.';
  return <FamilyView id="vmalloc" event="alloc_vmap_area" enable={['vmalloc:*', 'kmalloc', 'kfree']} hint={hint} />;
}
