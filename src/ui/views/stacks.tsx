import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { OfferedWeight } from '../../session/trace-info';
import { ratio } from '../../shared/lists';
import { formatBytes, formatPercent } from '../../shared/units';
import type { FlameNode } from '../../topics/stacks/flame';
import { navigate } from '../state/route';
import { useExport } from '../state/export';
import { useHref, useOption, useQuery, useWorkspace } from '../state/workspace';
import { Choices, NeedsStacks, Panel } from '../widgets/controls';
import { FlameGraph } from '../widgets/flame-graph';
import { GrowthChart } from '../widgets/growth-chart';

const DIRECTIONS = { down: 'Top-down', up: 'Bottom-up' };
/** No frame's label holds one. */
const ZOOM_SEPARATOR = '\n';

function FrameLinks({
  frame,
  weight,
}: {
  readonly frame: FlameNode;
  readonly weight: OfferedWeight;
}): JSX.Element | null {
  const href = useHref();
  if (weight.allocations === undefined) return null;
  return (
    <>
      <a href={href({ view: 'owner', options: { frame: frame.function } })}>Owners under {frame.function}</a>
      <a href={href({ view: 'allocations', filters: { frame: frame.function }, options: weight.allocations })}>
        Allocations through it
      </a>
    </>
  );
}

function FlamePanel({ weight }: { readonly weight: OfferedWeight }): JSX.Element {
  const { route, info } = useWorkspace();
  const { save, isSaving, problem: exportProblem } = useExport();
  const [direction] = useOption('direction', DIRECTIONS);
  const [search, setSearch] = useState(route.options.search ?? '');
  const zoom = route.options.zoom?.split(ZOOM_SEPARATOR) ?? [];
  const request = { weight: weight.id, bottomUp: direction === 'up', zoom, search };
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
      <select aria-label="Weight" value={weight.id} onChange={(event) => change({ weight: event.currentTarget.value })}>
        {info.weights.map(({ id, label }) => (
          <option key={id} value={id}>
            {label}
          </option>
        ))}
      </select>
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
        onClick={() => save(`${weight.id}.folded`, (session, selection) => session.exportFolded(selection, weight.id))}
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
            {focus !== undefined && <FrameLinks frame={focus} weight={weight} />}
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
  const { info, route } = useWorkspace();
  const weight = info.weights.find(({ id }) => id === route.options.weight) ?? info.weights.at(0);
  if (weight === undefined) {
    return (
      <Panel title="Flame graph">
        <NeedsStacks />
      </Panel>
    );
  }
  return (
    <>
      {weight.allocations !== undefined && <GrowthChart family={weight.allocations.memory} />}
      <FlamePanel weight={weight} />
    </>
  );
}
