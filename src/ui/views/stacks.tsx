import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { ratio } from '../../shared/lists';
import { formatBytes, formatPercent } from '../../shared/units';
import type { Flame, FlameNode, Weight } from '../../topics/stacks/flame';
import { navigate } from '../state/route';
import { useExport, useHref, useOption, useQuery, useWorkspace } from '../state/workspace';
import { Choices, NeedsStacks, Panel } from '../widgets/controls';
import { TimeChart } from '../widgets/time-chart';

const WEIGHTS: Record<Weight, string> = {
  live: 'Live slab',
  allocated: 'Allocated slab',
  waste: 'Slab waste',
  livePages: 'Live pages',
  allocatedPages: 'Allocated pages',
};
const DIRECTIONS = { down: 'Top-down', up: 'Bottom-up' };
const ROW_PIXELS = 20;
const TINTS = 5;
/** No frame's label holds one. */
const ZOOM_SEPARATOR = '\n';

function tintOf(name: string): number {
  return [...name].reduce((hash, character) => (hash * 31 + character.charCodeAt(0)) % 1009, 0) % TINTS;
}

function pathTo(nodes: readonly FlameNode[], index: number): string[] {
  return index < 0 ? [] : [...pathTo(nodes, nodes[index].parent), nodes[index].label];
}

function Graph({
  flame: { nodes, totalBytes },
  zoomTo,
}: {
  flame: Flame;
  zoomTo: (path: string[]) => void;
}): JSX.Element {
  const [pointed, setPointed] = useState<FlameNode>();
  const describe = ({ label, bytes }: FlameNode): string =>
    `${label}: ${formatBytes(bytes)}, ${formatPercent(bytes / totalBytes)}`;
  return (
    <>
      <p class="flame-status">{pointed === undefined ? 'Click a frame to zoom in on it.' : describe(pointed)}</p>
      <div
        class="flame"
        style={{ height: `${((nodes.at(-1)?.depth ?? 0) + 1) * ROW_PIXELS}px` }}
        onPointerLeave={() => setPointed(undefined)}
      >
        {nodes.map((node, index) => (
          <button
            key={index}
            type="button"
            class={node.matches ? 'match' : `tint-${tintOf(node.function)}`}
            style={{ top: `${node.depth * ROW_PIXELS}px`, left: `${node.left * 100}%`, width: `${node.width * 100}%` }}
            title={describe(node)}
            onPointerEnter={() => setPointed(node)}
            onFocus={() => setPointed(node)}
            onClick={() => zoomTo(pathTo(nodes, index))}
          >
            {node.label}
          </button>
        ))}
      </div>
    </>
  );
}

function FlamePanel(): JSX.Element {
  const { route } = useWorkspace();
  const href = useHref();
  const [save, isSaving] = useExport();
  const [weight, setWeight] = useOption('weight', WEIGHTS);
  const [direction] = useOption('direction', DIRECTIONS);
  const [search, setSearch] = useState('');
  const zoom = route.options.zoom?.split(ZOOM_SEPARATOR) ?? [];
  const request = { weight, bottomUp: direction === 'up', zoom, search };
  const { value: flame, isStale } = useQuery((session, selection) => session.flame(selection, request), request);
  const change = (options: typeof route.options): void =>
    navigate({ ...route, options: { ...route.options, zoom: undefined, ...options } });
  const focus = zoom.length === 0 ? undefined : flame?.nodes.find((node) => node.depth === zoom.length - 1);
  const tools = (
    <>
      <Choices label="Weight" choices={WEIGHTS} chosen={weight} choose={setWeight} />
      <Choices
        label="Direction"
        choices={DIRECTIONS}
        chosen={direction}
        choose={(chosen) => change({ direction: chosen })}
      />
      <span class="spacer" />
      <input
        type="search"
        placeholder="Find a function"
        aria-label="Find a function"
        value={search}
        onInput={(event) => setSearch(event.currentTarget.value)}
      />
      <button
        type="button"
        disabled={isSaving}
        onClick={() => save(`${weight}.folded`, (session, selection) => session.exportFolded(selection, weight))}
      >
        Folded stacks
      </button>
    </>
  );
  return (
    <Panel title="Flame graph" tools={tools} isStale={isStale}>
      {flame !== undefined && (
        <>
          <p class="fields" role="status">
            <span>
              {formatBytes(flame.shownBytes)} shown
              {flame.bytesWithoutStack > 0 && `; ${formatBytes(flame.bytesWithoutStack)} more has no stack`}
              {search !== '' &&
                `; ${formatBytes(flame.matchingBytes)} (${formatPercent(ratio(flame.matchingBytes, flame.shownBytes))}) matches`}
            </span>
            {zoom.length > 0 && (
              <button type="button" onClick={() => change({})}>
                Zoom out
              </button>
            )}
            {focus !== undefined && (
              <a
                href={href({
                  view: 'allocations',
                  filters: { frame: focus.function },
                  options: {
                    memory: weight.endsWith('Pages') ? 'pages' : 'slab',
                    status: weight.startsWith('live') ? 'live' : 'all',
                  },
                })}
              >
                Allocations through {focus.function}
              </a>
            )}
          </p>
          {flame.nodes.length === 0 ? (
            <p class="empty">Nothing in this selection.</p>
          ) : (
            <Graph flame={flame} zoomTo={(path) => change({ zoom: path.join(ZOOM_SEPARATOR) })} />
          )}
        </>
      )}
    </Panel>
  );
}

export function Stacks(): JSX.Element {
  const [weight] = useOption('weight', WEIGHTS);
  if (!useWorkspace().info.hasStacks) {
    return (
      <Panel title="Flame graph">
        <NeedsStacks />
      </Panel>
    );
  }
  return (
    <>
      {weight.endsWith('Pages') ? (
        <TimeChart id="livePages" title="Live pages" />
      ) : (
        <TimeChart id="liveSlab" title="Live slab bytes" />
      )}
      <FlamePanel />
    </>
  );
}
