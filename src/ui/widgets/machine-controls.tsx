// What the trace may not say about its machine. The user's word goes into the selection, and so into the link.
import type { JSX } from 'preact';
import type { Known, Machine } from '../../model/machine';
import { formatBytes } from '../../shared/units';
import { MOST_PAGEBLOCK_ORDER } from '../state/route';
import { useSelect, useTopic, useWorkspace } from '../state/workspace';

const PAGE_SIZES = [4096, 8192, 16384, 65536];
const PAGEBLOCK_ORDERS = Array.from({ length: MOST_PAGEBLOCK_ORDER }, (_, index) => index + 1);

interface KnownChoiceProps {
  readonly label: string;
  readonly known: Known;
  readonly usual: readonly number[];
  readonly format: (value: number) => string;
  readonly choose: (value: number) => void;
}

function KnownChoice({ label, known, usual, format, choose }: KnownChoiceProps): JSX.Element {
  return (
    <span class="inline">
      <label class="inline">
        {label}
        <select value={known.value} onChange={(event) => choose(Number(event.currentTarget.value))}>
          {[...new Set([...usual, known.value])].map((value) => (
            <option key={value} value={value}>
              {format(value)}
            </option>
          ))}
        </select>
      </label>
      {known.source === 'assumed' && <span class="hint">(assumed)</span>}
    </span>
  );
}

/** As the selection has it: the usual pageblock order follows the page size. */
export function useMachine(): Machine {
  const { machine } = useWorkspace().info;
  return useTopic('machine').value ?? machine;
}

export function PageSizeChoice(): JSX.Element {
  const select = useSelect();
  const { pageSize: known } = useMachine();
  return (
    <KnownChoice
      label="Page size"
      known={known}
      usual={PAGE_SIZES}
      format={formatBytes}
      choose={(pageSize) => select({ pageSize })}
    />
  );
}

export function PageblockOrderChoice(): JSX.Element {
  const select = useSelect();
  const { pageblockOrder: known } = useMachine();
  return (
    <KnownChoice
      label="Pageblock order"
      known={known}
      usual={PAGEBLOCK_ORDERS}
      format={String}
      choose={(pageblockOrder) => select({ pageblockOrder })}
    />
  );
}
