// Findings and headline figures, as they open each view.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { VIEW_TITLES } from '../../model/views';
import { formatCount } from '../../shared/units';
import type { Finding } from '../../topics/finding';
import type { Stat, StatsId } from '../../topics/stats';
import { useHref, useQuery, useWorkspace } from '../state/workspace';
import { Badge, Panel } from './controls';

const FINDINGS_AT_FIRST = 12;
const FINDINGS_MORE = 50;

export function StatList({
  stats,
  isStale = false,
}: {
  readonly stats: readonly Stat[];
  readonly isStale?: boolean;
}): JSX.Element {
  return (
    <dl class="stats" aria-busy={isStale}>
      {stats.map(([label, value, detail]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd class="value">{value}</dd>
          <dd class="detail">{detail}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Stats({ id }: { readonly id: StatsId }): JSX.Element {
  const { value, isStale } = useQuery((session, selection) => session.stats(selection, id), id);
  return <StatList stats={value ?? []} isStale={isStale} />;
}

function FindingItem({
  finding: { severity, title, evidence, advice, link },
}: {
  readonly finding: Finding;
}): JSX.Element {
  const { view } = useWorkspace().route;
  const href = useHref();
  const leadsOn = link.view !== view || Object.keys({ ...link.filters, ...link.options }).length > 0;
  return (
    <li class="finding">
      <Badge text={severity} />
      <div>
        <h3>{title}</h3>
        {evidence !== '' && <p>{evidence}</p>}
        <p>
          <span class="advice">{advice}</span> {leadsOn && <a href={href(link)}>Show in {VIEW_TITLES[link.view]}</a>}
        </p>
      </div>
    </li>
  );
}

/** The present view's findings. Only the Overview says so when there are none. */
export function Findings(): JSX.Element | null {
  const { view } = useWorkspace().route;
  const [most, setMost] = useState(FINDINGS_AT_FIRST);
  const { value, isStale } = useQuery((session, selection) => session.findings(selection, view, most), [view, most]);
  if (view !== 'overview' && !value?.total) return null;
  return (
    <Panel title="Findings" isStale={isStale}>
      {value?.total === 0 && <p class="empty">Nothing stands out: no leak suspect, and no figure past a threshold.</p>}
      <ol class="findings">
        {value?.findings.map((finding, index) => (
          <FindingItem key={index} finding={finding} />
        ))}
      </ol>
      {value !== undefined && value.total > most && (
        <button type="button" onClick={() => setMost(most + FINDINGS_MORE)}>
          Show more ({formatCount(value.total - most)} left)
        </button>
      )}
    </Panel>
  );
}
