import type { JSX } from 'preact';
import { type Memory, MEMORY_TITLES, type Status } from '../../topics/allocations/allocations';
import { useExport } from '../state/export';
import { useHref, useOption, useQuery, useWorkspace } from '../state/workspace';
import { AllocationTable } from '../widgets/allocation-table';
import { Choices, Pager, Panel } from '../widgets/controls';
import { usePaging } from '../widgets/data-table';
import { ExportProgress } from '../widgets/export-progress';
import { GrowthChart } from '../widgets/growth-chart';

const STATUSES: Record<Status, string> = { all: 'All', live: 'Live', ended: 'Ended' };
const PAGE_ROWS = 50;
const IN_ROW = ['time', 'event', 'address', 'site', 'bytes', 'task', 'cpu', 'fate', 'lifetime', 'endSite'];

export function Allocations(): JSX.Element {
  const { info, route } = useWorkspace();
  const { address, owner } = route.options;
  const offered = info.memories.length > 0 ? info.memories : (Object.keys(MEMORY_TITLES) as Memory[]);
  const memories = Object.fromEntries(offered.map((memory) => [memory, MEMORY_TITLES[memory]])) as typeof MEMORY_TITLES;
  const href = useHref();
  const [memory, setMemory] = useOption('memory', memories);
  const [status, setStatus] = useOption('status', STATUSES);
  const exporter = useExport();
  const { save, isSaving, problem: exportProblem } = exporter;
  const choice = { memory, status, address, owner };
  const [offset, go] = usePaging(choice);
  const {
    value: page,
    isStale,
    problem,
  } = useQuery((session, selection) => session.allocations(selection, choice, offset, PAGE_ROWS), [choice, offset]);
  const tools = (
    <>
      {address === undefined ? (
        <>
          {owner === undefined ? (
            <Choices label="Memory" choices={memories} chosen={memory} choose={setMemory} />
          ) : (
            <a href={href({ view: 'owner', options: { id: owner } })}>Only those of {owner}</a>
          )}
          <Choices label="Status at the end of the selection" choices={STATUSES} chosen={status} choose={setStatus} />
        </>
      ) : (
        <a href={href({ view: 'allocations' })}>All allocations</a>
      )}
      <span class="spacer" />
      <ExportProgress exporter={exporter} />
      <button
        type="button"
        disabled={isSaving}
        onClick={() =>
          save('allocations.csv', (session, selection, keepGoing) =>
            session.exportAllocations(selection, [choice], keepGoing),
          )
        }
      >
        CSV
      </button>
    </>
  );
  const hint = `${address === undefined ? '' : 'Over the whole trace, whatever is selected. '}Open a row for its stacks and its lines in the file.`;
  const none =
    address === undefined
      ? 'Nothing in this selection.'
      : 'Nothing happened at this address. Give a pointer or a pfn as the trace prints it.';
  return (
    <>
      <GrowthChart family={memory} />
      <Panel
        title={address === undefined ? 'Allocations' : `History of ${address}`}
        hint={hint}
        tools={tools}
        isStale={isStale}
        problem={problem ?? exportProblem}
      >
        {page?.total === 0 && <p class="empty">{none}</p>}
        {page !== undefined && page.total > 0 && <AllocationTable rows={page.rows} shown={IN_ROW} />}
        <Pager offset={offset} limit={PAGE_ROWS} total={page?.total ?? 0} go={go} />
      </Panel>
    </>
  );
}
