import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatBytes, formatCount, plural } from '../../shared/units';
import type { Pageblock } from '../../topics/fragmentation/figures';
import { minFreeStepKib } from '../../topics/fragmentation/min-free';
import { useOption, useTopic, useWorkspace } from '../state/workspace';
import { Command } from '../widgets/command';
import { Choices, Needs, NeedsStacks, Panel } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { Findings } from '../widgets/findings';
import { PageblockOrderChoice, PageSizeChoice, useMachine } from '../widgets/machine-controls';
import { Stats } from '../widgets/summary';
import { TimeChart } from '../widgets/time-chart';

const MOST_NODES = 1024;
const SPLITS = { types: 'By type pair', orders: 'By order' };
const BLOCK_STATES = {
  held: 'Polluted, pages still held',
  polluted: 'Polluted, none of them held',
  unknown: 'Polluted',
  claimed: 'Taken over whole',
};

function stateOf({ fragmenting, heldPages, isHeldKnown }: Pageblock): keyof typeof BLOCK_STATES {
  if (fragmenting === 0) return 'claimed';
  if (!isHeldKnown) return 'unknown';
  return heldPages > 0 ? 'held' : 'polluted';
}

function describeBlock(block: Pageblock): string {
  const held = block.isHeldKnown ? `; ${plural(block.heldPages, 'page')} still held` : '';
  return `pfn ${block.pfn}: ${plural(block.events, 'fallback')} by ${block.intruders}, ${formatCount(block.fragmenting)} fragmenting${held}`;
}

function PageblockMap(): JSX.Element {
  const pageblockOrder = useMachine().pageblockOrder.value;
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
        {Object.entries(BLOCK_STATES)
          .filter(([state]) => blocks.some((block) => stateOf(block) === state))
          .map(([state, label]) => (
            <span key={state}>
              <i class={`block ${state}`} /> {label}
            </span>
          ))}
      </p>
    </Panel>
  );
}

function MinFree(): JSX.Element {
  const machine = useMachine();
  const [order, pageSize] = [machine.pageblockOrder.value, machine.pageSize.value];
  const [nodes, setNodes] = useState(machine.nodes.value);
  const step = minFreeStepKib(order, pageSize, nodes);
  return (
    <Panel
      title="Raising min_free_kbytes"
      hint="More free memory means fewer fallbacks. The kernel’s guide suggests steps of three pageblocks for each NUMA node."
    >
      <div class="fields">
        <PageblockOrderChoice />
        <PageSizeChoice />
        <label class="inline">
          Online nodes
          <input
            type="number"
            required
            min={1}
            max={MOST_NODES}
            defaultValue={nodes}
            onInput={({ currentTarget }) => currentTarget.validity.valid && setNodes(currentTarget.valueAsNumber)}
          />
        </label>
      </div>
      <p>
        3 × {formatBytes(2 ** order * pageSize)} × {nodes} = <output>{formatCount(step)} KiB</output>
      </p>
      <Command text={`sysctl vm.min_free_kbytes=$(($(sysctl -n vm.min_free_kbytes) + ${step}))`} />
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
