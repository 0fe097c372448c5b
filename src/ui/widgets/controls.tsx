// Small parts that many views share.
import type { ComponentChildren, JSX } from 'preact';
import { formatCount } from '../../shared/units';
import { useWorkspace } from '../state/workspace';
import { Command } from './command';

interface PanelProps {
  readonly title: string;
  readonly subtitle?: string;
  readonly hint?: ComponentChildren;
  readonly tools?: ComponentChildren;
  readonly isStale?: boolean;
  readonly problem?: string;
  readonly children: ComponentChildren;
}

export function Problem({ text }: { readonly text: string | undefined }): JSX.Element | null {
  if (text === undefined) return null;
  return (
    <p class="problem" role="alert">
      {text}
    </p>
  );
}

export function Panel({ title, subtitle, hint, tools, isStale = false, problem, children }: PanelProps): JSX.Element {
  return (
    <section class="panel" aria-label={title} aria-busy={isStale}>
      <div class="panel-head">
        <h2>{title}</h2>
        {subtitle !== undefined && <span class="hint">{subtitle}</span>}
        {tools}
      </div>
      {hint !== undefined && <p class="hint">{hint}</p>}
      <Problem text={problem} />
      {children}
    </section>
  );
}

interface ChoicesProps<Choice extends string> {
  readonly label: string;
  readonly choices: Readonly<Record<Choice, string>>;
  readonly chosen: Choice;
  readonly choose: (choice: Choice) => void;
}

export function Choices<Choice extends string>({ label, choices, chosen, choose }: ChoicesProps<Choice>): JSX.Element {
  return (
    <div class="choices" role="group" aria-label={label}>
      {(Object.keys(choices) as Choice[]).map((choice) => (
        <button key={choice} type="button" aria-pressed={choice === chosen} onClick={() => choose(choice)}>
          {choices[choice]}
        </button>
      ))}
    </div>
  );
}

interface PagerProps {
  readonly offset: number;
  readonly limit: number;
  readonly total: number;
  readonly go: (offset: number) => void;
}

export function Pager({ offset, limit, total, go }: PagerProps): JSX.Element | null {
  if (total <= limit) return null;
  const last = Math.floor((total - 1) / limit) * limit;
  const step = (label: string, to: number): JSX.Element => (
    <button type="button" disabled={to === offset || to < 0 || to > last} onClick={() => go(to)}>
      {label}
    </button>
  );
  return (
    <div class="pager">
      <span>
        {formatCount(offset + 1)}–{formatCount(Math.min(offset + limit, total))} of {formatCount(total)}
      </span>
      {step('First', 0)}
      {step('Previous', offset - limit)}
      {step('Next', offset + limit)}
      {step('Last', last)}
    </div>
  );
}

/** `pick` must take what it needs from the list at once: the input is then emptied, so that the same file can be chosen again. */
export function FilePicker({
  label,
  picksFolder = false,
  pick,
}: {
  readonly label: string;
  readonly picksFolder?: boolean;
  readonly pick: (files: FileList) => void;
}): JSX.Element {
  const onChange = ({ currentTarget }: { currentTarget: HTMLInputElement }): void => {
    if (currentTarget.files !== null && currentTarget.files.length > 0) pick(currentTarget.files);
    currentTarget.value = '';
  };
  return (
    <label class="button">
      {label}
      <input
        type="file"
        multiple
        {...(picksFolder && { webkitdirectory: true })}
        class="visually-hidden"
        onChange={onChange}
      />
    </label>
  );
}

export function Badge({ text }: { readonly text: string }): JSX.Element {
  return (
    <span class="badge" data-kind={text}>
      {text}
    </span>
  );
}

interface EventsProps {
  /** Any one of them will do; `_node` variants count too. */
  readonly events: readonly string[];
  /** As `system:event`; the system is kmem where none is given. */
  readonly enable?: readonly string[];
}

export function NotRecorded({ events, enable = events }: EventsProps): JSX.Element {
  const options = enable.map((event) => `-e '${event.includes(':') ? event : `kmem:${event}`}'`);
  return (
    <Panel title="Not in this trace">
      <p>
        This trace has no <code>{events.join(' or ')}</code> events: either they were not enabled, or none happened. To
        record them, enable:
      </p>
      <Command text={`trace-cmd record ${options.join(' ')}`} />
    </Panel>
  );
}

/** Shows its children, or what to enable when the trace has none of their events. */
export function Needs({
  events,
  enable,
  children,
}: EventsProps & { readonly children: ComponentChildren }): JSX.Element {
  const { recordedEvents } = useWorkspace().info;
  if (recordedEvents.some((event) => events.includes(event.replace(/_node$/, '')))) return <>{children}</>;
  return <NotRecorded events={events} enable={enable} />;
}

export function NeedsStacks(): JSX.Element {
  return (
    <p class="empty">
      This trace has no stacks. To record them, enable <code>options/stacktrace</code> in tracefs, or pass{' '}
      <code>-T</code> to trace-cmd or <code>-g</code> to perf.
    </p>
  );
}
