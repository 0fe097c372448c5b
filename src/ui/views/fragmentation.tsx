import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatBytes, formatCount, plural } from '../../shared/units';
import type { Pageblock } from '../../topics/fragmentation/figures';
import { minFreeStepKib } from '../../topics/fragmentation/min-free';
import { useOption, useTopic, useWorkspace } from '../state/workspace';
import { Choices, Needs, NeedsStacks, Panel } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { Findings } from '../widgets/findings';
import { Stats } from '../widgets/summary';
import { TimeChart } from '../widgets/time-chart';
import { PageSizeChoice } from './pages';

const SPLITS = { types: 'By type pair', orders: 'By order' };
const BLOCK_STATES = {
  held: 'Polluted, pages still held',
  polluted: 'Polluted, none of them held',
  claimed: 'Taken over whole',
};

function stateOf({ fragmenting, heldPages }: Pageblock): keyof typeof BLOCK_STATES {
  return fragmenting === 0 ? 'claimed' : heldPages > 0 ? 'held' : 'polluted';
}

function describeBlock(block: Pageblock): string {
  return `pfn ${block.pfn}: ${plural(block.events, 'fallback')} by ${block.intruders}, ${formatCount(block.fragmenting)} fragmenting; ${plural(block.heldPages, 'page')} still held`;
}

function PageblockMap(): JSX.Element {
  const { pageblockOrder } = useWorkspace().info;
  const { value, ...status } = useTopic('pageblockMap');
  const blocks = value?.blocks ?? [];
  const cut =
    value !== undefined && value.total > blocks.length
      ? ` The worst ${formatCount(blocks.length)} of ${formatCount(value.total)} are drawn.`
      : '';
  return (
    <Panel
      title="Map of pageblocks"
      hint={`In address order; a dot stands for a run of untouched blocks.${cut}`}
      {...status}
    >
      <div
        class="block-map"
        role="img"
        aria-label={`${plural(blocks.length, 'pageblock')}, listed in the table of pageblocks`}
      >
        {blocks.flatMap((block, index) => [
          index > 0 && block.firstFrame - blocks[index - 1].firstFrame > 2 ** pageblockOrder && (
            <i key={`before ${block.pfn}`} class="block gap" />
          ),
          <i key={block.pfn} class={`block ${stateOf(block)}`} title={describeBlock(block)} />,
        ])}
      </div>
      <p class="legend">
        {Object.entries(BLOCK_STATES).map(([state, label]) => (
          <span key={state}>
            <i class={`block ${state}`} /> {label}
          </span>
        ))}
      </p>
    </Panel>
  );
}

function MinFree(): JSX.Element {
  const { info, route } = useWorkspace();
  const [order, setOrder] = useState(info.pageblockOrder);
  const [nodes, setNodes] = useState(1);
  const pageSize = route.selection.pageSize ?? info.pageSize;
  const field = (
    label: string,
    value: number,
    least: number,
    most: number,
    set: (value: number) => void,
  ): JSX.Element => (
    <label class="inline">
      {label}
      <input
        type="number"
        required
        min={least}
        max={most}
        defaultValue={value}
        onInput={({ currentTarget }) => currentTarget.validity.valid && set(currentTarget.valueAsNumber)}
      />
    </label>
  );
  return (
    <Panel
      title="Raising min_free_kbytes"
      hint="More free memory means fewer fallbacks. The kernel’s guide suggests steps of three pageblocks for each NUMA node."
    >
      <div class="fields">
        {field('Pageblock order', order, 0, 20, setOrder)}
        <PageSizeChoice />
        {field('Online nodes', nodes, 1, 1024, setNodes)}
      </div>
      <p>
        3 × {formatBytes(2 ** order * pageSize)} × {nodes} ={' '}
        <output>{formatCount(minFreeStepKib(order, pageSize, nodes))} KiB</output>
      </p>
      <pre>
        sysctl vm.min_free_kbytes=$(($(sysctl -n vm.min_free_kbytes) + {minFreeStepKib(order, pageSize, nodes)}))
      </pre>
    </Panel>
  );
}

export function Fragmentation(): JSX.Element {
  const { hasStacks } = useWorkspace().info;
  const [split, setSplit] = useOption('split', SPLITS);
  return (
    <Needs events={['mm_page_alloc_extfrag']} enable={['mm_page_alloc_extfrag', 'mm_page_alloc', 'mm_page_free']}>
      <Stats id="fragmentation" />
      <Findings />
      <TimeChart
        id={split === 'types' ? 'fallbackTypes' : 'fallbackOrders'}
        title="Fallbacks"
        tools={<Choices label="Split" choices={SPLITS} chosen={split} choose={setSplit} />}
      />
      <div class="columns">
        <PageblockMap />
        <MinFree />
      </div>
      <DataTable id="fallback-tasks" title="Tasks that cause fallbacks" pageRows={10} />
      {hasStacks ? (
        <DataTable id="fallback-stacks" title="Stacks that cause fallbacks" pageRows={10} />
      ) : (
        <Panel title="Stacks that cause fallbacks">
          <NeedsStacks />
        </Panel>
      )}
      <DataTable id="fallback-kinds" title="Fallbacks by type and order" pageRows={10} />
      <DataTable id="pageblocks" title="Pageblocks" pageRows={10} />
    </Needs>
  );
}
