import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { VIEW_TITLES, type ViewName } from '../../model/views';
import { useHref, useWorkspace } from '../state/workspace';
import { Allocations } from '../views/allocations';
import { Caches } from '../views/caches';
import { Compare } from '../views/compare';
import { Cpus } from '../views/cpus';
import { Fragmentation } from '../views/fragmentation';
import { Health } from '../views/health';
import { Leaks } from '../views/leaks';
import { Overview } from '../views/overview';
import { Pages } from '../views/pages';
import { Slab } from '../views/slab';
import { Stacks } from '../views/stacks';
import { Tasks } from '../views/tasks';
import { SelectionBar } from '../widgets/selection-bar';

const VIEWS: Partial<Record<ViewName, () => JSX.Element>> = {
  overview: Overview,
  leaks: Leaks,
  slab: Slab,
  caches: Caches,
  pages: Pages,
  cpus: Cpus,
  fragmentation: Fragmentation,
  tasks: Tasks,
  stacks: Stacks,
  allocations: Allocations,
  compare: Compare,
  health: Health,
};

function Tabs(): JSX.Element {
  const { route, info } = useWorkspace();
  const href = useHref();
  const warnings = info.caveats.filter((caveat) => caveat.level === 'warning').length;
  return (
    <nav class="tabs" aria-label="Views">
      {(Object.keys(VIEWS) as ViewName[]).map((view) => (
        <a key={view} href={href({ view })} aria-current={view === route.view ? 'page' : undefined}>
          {VIEW_TITLES[view]}
          {view === 'health' && warnings > 0 && (
            <span class="badge" data-kind="warning">
              {warnings}
              <span class="visually-hidden"> warnings</span>
            </span>
          )}
        </a>
      ))}
    </nav>
  );
}

/** What changes the meaning of every view stays in sight on all of them. */
function Notices(): JSX.Element {
  const { info, route, controller } = useWorkspace();
  const { range } = route.selection;
  const notices = info.caveats.filter(({ id }) => ['folded', 'window', 'addresses'].includes(id));
  return (
    <>
      {route.isFromNewerVersion === true && (
        <p class="notice">This link comes from a newer kmemscope; parts of it may have been left out.</p>
      )}
      {notices.map(({ id, title, weakens, cure }) => (
        <p key={id} class="notice">
          <b>{title}.</b> {id === 'addresses' ? cure : weakens}{' '}
          {id === 'folded' && (
            <button type="button" disabled={range === undefined} onClick={() => void controller.reload(range)}>
              {range === undefined ? 'Select a range to reload it in full detail' : 'Reload this range in full detail'}
            </button>
          )}
          {id === 'window' && (
            <button type="button" onClick={() => void controller.reload(undefined)}>
              Reload the whole trace
            </button>
          )}
        </p>
      ))}
    </>
  );
}

export function TraceScreen(): JSX.Element {
  const { route, client, info } = useWorkspace();
  const View = VIEWS[route.view] ?? Overview;
  // The view has asked its questions by now. The trace is "ready" once they are answered and drawn.
  useLayoutEffect(() => {
    let isCurrent = true;
    void client
      .idle()
      .then(() => setTimeout(() => isCurrent && client.isOpen && (document.body.dataset.state = 'ready')));
    return () => (isCurrent = false);
  }, [client, info]);
  useLayoutEffect(() => scrollTo(0, 0), [route.view]);
  return (
    <>
      <Tabs />
      <SelectionBar />
      <main class="stack">
        <Notices />
        <View />
      </main>
    </>
  );
}
