import type { JSX } from 'preact';
import { useOption } from '../state/workspace';
import { Choices } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { TimeChart } from '../widgets/time-chart';

const GROUPINGS = { pid: 'By pid', name: 'Merged by name' };

export function Tasks(): JSX.Element {
  const [by, setBy] = useOption('by', GROUPINGS);
  return (
    <>
      <TimeChart id="rates" title="Event rates" />
      <DataTable
        id={`tasks-${by}`}
        title="Tasks"
        hint="From “Page allocs” on, columns count events, not pages. RSS needs kmem:rss_stat."
        tools={<Choices label="Rows" choices={GROUPINGS} chosen={by} choose={setBy} />}
      />
    </>
  );
}
