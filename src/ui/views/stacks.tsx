import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { ratio } from '../../shared/lists';
import { formatBytes, formatPercent } from '../../shared/units';
import type { Weight } from '../../topics/stacks/flame';
import { navigate } from '../state/route';
import { useExport, useHref, useOption, useQuery, useWorkspace } from '../state/workspace';
import { Choices, NeedsStacks, Panel } from '../widgets/controls';
import { FlameGraph } from '../widgets/flame-graph';
import { TimeChart } from '../widgets/time-chart';

const WEIGHTS: Record<Weight, string> = {
  live: 'Live slab',
  allocated: 'Allocated slab',
  waste: 'Slab waste',
  livePages: 'Live pages',
  allocatedPages: 'Allocated pages',
};
const DIRECTIONS = { down: 'Top-down', up: 'Bottom-up' };
/** No frame's label holds one. */
const ZOOM_SEPARATOR = '\n';

function FlamePanel(): JSX.Element {
  const { route } = useWorkspace();
  const href = useHref();
  const { save, isSaving, problem: exportProblem } = useExport();
  const [weight, setWeight] = useOption('weight', WEIGHTS);
  const [direction] = useOption('direction', DIRECTIONS);
  const [search, setSearch] = useState('');
  const zoom = route.options.zoom?.split(ZOOM_SEPARATOR) ?? [];
  const request = { weight, bottomUp: direction === 'up', zoom, search };
  const {
    value: flame,
    isStale,
    problem,
  } = useQuery((session, selection) => session.flame(selection, request), request);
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
    <Panel title="Flame graph" tools={tools} isStale={isStale} problem={problem ?? exportProblem}>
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
            <FlameGraph flame={flame} zoomTo={(path) => change({ zoom: path.join(ZOOM_SEPARATOR) })} />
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
