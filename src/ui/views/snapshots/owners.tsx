import type { JSX } from 'preact';
import type { SnapshotContents } from '../../../topics/snapshots/queries';
import type { OwnerSource } from '../../../topics/snapshots/rows';
import { useHref, useOption } from '../../state/workspace';
import { Choices } from '../../widgets/controls';
import { DataTable } from '../../widgets/data-table';
import { Findings } from '../../widgets/findings';
import { PageSizeChoice } from '../../widgets/machine-controls';
import { Stats } from '../../widgets/summary';
import { SnapshotPlot, WithContents } from './parts';

const HINTS: Record<OwnerSource, string> = {
  kmemleak: 'Objects to which the kernel’s scan found no pointer, by the first function outside the allocator.',
  page_owner:
    'Every page in use, by the first function outside the allocator. A slab’s pages count for whoever needed the slab first.',
  allocinfo:
    'Live memory by the function that took it. Slab is listed twice: as objects, and as the pages of alloc_slab_page.',
  vmallocinfo:
    'The pages behind each function’s areas. Mappings of devices, and areas that wait to be purged, have none.',
};

function SourcePanels({ counts }: Pick<SnapshotContents, 'counts'>): JSX.Element | null {
  const href = useHref();
  const present = (Object.keys(HINTS) as OwnerSource[]).filter((source) => counts[source] > 0);
  const choices = Object.fromEntries(present.map((source) => [source, source])) as Record<OwnerSource, string>;
  const [source, setSource] = useOption('source', choices);
  if (present.length === 0) return null;
  const hasGrowth = counts[source] > 1;
  const flame = href({ view: 'stacks', options: { weight: hasGrowth ? `${source}-grown` : source, direction: 'up' } });
  return (
    <>
      {present.length > 1 && (
        <div class="fields">
          <Choices label="Source" choices={choices} chosen={source} choose={setSource} />
        </div>
      )}
      {hasGrowth && <SnapshotPlot title={`${source} by owner`} subject={source} />}
      <DataTable
        key={source}
        id={`snapshot-${source}`}
        title={`Owners in ${source}`}
        hint={HINTS[source]}
        pageRows={15}
        tools={
          <>
            <a href={flame}>Flame graph</a>
            {source === 'page_owner' && <PageSizeChoice />}
          </>
        }
      />
    </>
  );
}

export function SnapshotOwners(): JSX.Element {
  return (
    <WithContents>
      {({ counts }) => (
        <>
          <Stats id="snapshot-owners" />
          <Findings />
          <SourcePanels counts={counts} />
        </>
      )}
    </WithContents>
  );
}
