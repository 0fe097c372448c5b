import type { JSX } from 'preact';
import { DataTable } from '../../widgets/data-table';
import { PageSizeChoice } from '../../widgets/machine-controls';
import { Stats } from '../../widgets/summary';
import { SnapshotPlot, WithContents } from './parts';

export function FreeBlocks(): JSX.Element {
  return (
    <WithContents>
      {({ counts }) => (
        <>
          <Stats id="free-blocks" />
          {counts.blocks > 1 && <SnapshotPlot title="Free memory by block size" subject="blocks" />}
          {counts.blocks > 0 && (
            <DataTable
              id="snapshot-free-blocks"
              title="Free blocks by order"
              tools={<PageSizeChoice />}
              hint="A block of order n is 2ⁿ pages. A busy machine has few large ones, and makes them when it must."
            />
          )}
          {counts.pagetypeinfo > 0 && (
            <>
              <DataTable
                id="snapshot-free-types"
                title="Free blocks by migrate type"
                hint="In the last snapshot. The kernel stops counting at 100,000."
              />
              <DataTable id="snapshot-pageblocks" title="Pageblocks by migrate type" />
            </>
          )}
          {counts.zoneinfo > 0 && (
            <DataTable id="snapshot-zones" title="Zones and watermarks" hint="In the last snapshot." />
          )}
        </>
      )}
    </WithContents>
  );
}
