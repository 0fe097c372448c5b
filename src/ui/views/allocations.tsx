import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Allocation, Memory, Status } from '../../topics/allocations/allocations';
import { ALLOCATION_COLUMNS } from '../../topics/allocations/columns';
import { useExport, useHref, useOption, useQuery, useWorkspace } from '../state/workspace';
import { cellContent, cellTitle } from '../widgets/cells';
import { Choices, Pager, Panel, Problem } from '../widgets/controls';
import { usePaging } from '../widgets/data-table';
import { TimeChart } from '../widgets/time-chart';

const MEMORIES: Record<Memory, string> = { slab: 'Slab objects', pages: 'Pages' };
const STATUSES: Record<Status, string> = { all: 'All', live: 'Live', ended: 'Ended' };
const PAGE_ROWS = 50;
const IN_ROW = ['time', 'event', 'address', 'site', 'bytes', 'task', 'cpu', 'fate', 'lifetime', 'endSite'];
const ROW_COLUMNS = ALLOCATION_COLUMNS.filter((column) => IN_ROW.includes(column.key));

function Details({ allocation }: { readonly allocation: Allocation }): JSX.Element {
  const { info } = useWorkspace();
  const href = useHref();
  const { value: ends, isStale, problem } = useQuery((session) => session.evidence(allocation.trail), allocation.trail);
  const rest = ALLOCATION_COLUMNS.filter(
    ({ key, value }) =>
      !IN_ROW.includes(key) && value(allocation) !== null && (key !== 'count' || allocation.count > 1),
  );
  return (
    <div class="details" aria-busy={isStale}>
      <p class="fields">
        {rest.map(({ key, label, unit, value }) => (
          <span key={key}>
            {label}: <b>{cellContent(value(allocation), unit, info.timebase.unit)}</b>
          </span>
        ))}
        {allocation.address !== null && (
          <a href={href({ view: 'allocations', options: { address: allocation.address } })}>History of this address</a>
        )}
      </p>
      <Problem text={problem} />
      {isStale && <p class="hint">Reading the file…</p>}
      {ends?.map(({ lines, stack }, index) => {
        // A stack that does not follow its event directly is not among the event's lines.
        const frames = lines?.includes('\n') === true ? [] : stack.map((frame) => ` => ${frame}`);
        const text = [...(lines === undefined ? [] : [lines]), ...frames].join('\n');
        return (
          text !== '' && (
            <pre key={index} class="lines" role="group" aria-label={index === 0 ? 'Where it began' : 'Where it ended'}>
              {text}
            </pre>
          )
        );
      })}
      {!info.hasLines && <p class="hint">A {info.format} has no lines of text; all that its records say is shown.</p>}
    </div>
  );
}

function AllocationRow({ allocation }: { readonly allocation: Allocation }): JSX.Element {
  const { unit: timeUnit } = useWorkspace().info.timebase;
  const [isOpen, setOpen] = useState(false);
  return (
    <tbody>
      <tr>
        {ROW_COLUMNS.map(({ key, unit, value }, column) => {
          const content = cellContent(value(allocation), unit, timeUnit);
          return (
            <td key={key} class={`is-${unit}`} title={cellTitle(value(allocation), unit)}>
              {column === 0 ? (
                <button type="button" class="expander" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
                  {content}
                </button>
              ) : (
                content
              )}
              {key === 'event' && allocation.count > 1 && ` × ${allocation.count}`}
            </td>
          );
        })}
      </tr>
      {isOpen && (
        <tr>
          <td class="is-note" colSpan={ROW_COLUMNS.length}>
            <Details allocation={allocation} />
          </td>
        </tr>
      )}
    </tbody>
  );
}

export function Allocations(): JSX.Element {
  const { address } = useWorkspace().route.options;
  const href = useHref();
  const [memory, setMemory] = useOption('memory', MEMORIES);
  const [status, setStatus] = useOption('status', STATUSES);
  const { save, isSaving, problem: exportProblem } = useExport();
  const choice = { memory, status, address };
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
          <Choices label="Memory" choices={MEMORIES} chosen={memory} choose={setMemory} />
          <Choices label="Status at the end of the selection" choices={STATUSES} chosen={status} choose={setStatus} />
        </>
      ) : (
        <a href={href({ view: 'allocations' })}>All allocations</a>
      )}
      <span class="spacer" />
      <button
        type="button"
        disabled={isSaving}
        onClick={() => save('allocations.csv', (session, selection) => session.exportAllocations(selection, [choice]))}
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
      {memory === 'slab' ? (
        <TimeChart id="liveSlab" title="Live slab bytes" />
      ) : (
        <TimeChart id="livePages" title="Live pages" />
      )}
      <Panel
        title={address === undefined ? 'Allocations' : `History of ${address}`}
        hint={hint}
        tools={tools}
        isStale={isStale}
        problem={problem ?? exportProblem}
      >
        {page?.total === 0 && <p class="empty">{none}</p>}
        {page !== undefined && page.total > 0 && (
          <div class="scroller">
            <table class="allocations">
              <thead>
                <tr>
                  {ROW_COLUMNS.map(({ key, label, unit }) => (
                    <th key={key} scope="col" class={`is-${unit}`}>
                      {label}
                    </th>
                  ))}
                </tr>
              </thead>
              {page.rows.map((allocation) => (
                <AllocationRow
                  key={`${allocation.trail.start} ${allocation.trail.end} ${allocation.event} ${allocation.address}`}
                  allocation={allocation}
                />
              ))}
            </table>
          </div>
        )}
        <Pager offset={offset} limit={PAGE_ROWS} total={page?.total ?? 0} go={go} />
      </Panel>
    </>
  );
}
