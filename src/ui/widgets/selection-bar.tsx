// The one selection that drives every view: a time range and filters. Also the search for an address.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { TimeRange } from '../../engine/store';
import { FILTER_KEYS, FILTER_LABELS, type FilterKey } from '../../model/selection';
import { formatDuration, formatTime } from '../../shared/units';
import { followed, navigate } from '../state/route';
import { useQuery, useSelect, useWorkspace } from '../state/workspace';

function submitted(
  handle: (field: (name: string) => string, form: HTMLFormElement) => void,
): (event: SubmitEvent) => void {
  return (event) => {
    event.preventDefault();
    const form = event.currentTarget as HTMLFormElement;
    handle((name) => (new FormData(form).get(name) as string).trim(), form);
  };
}

interface RangeFormProps {
  readonly label: string;
  readonly range: TimeRange;
  readonly action: string;
  readonly apply: (range: TimeRange) => void;
}

/** Takes times as the trace prints them. */
export function RangeForm({ label, range, action, apply }: RangeFormProps): JSX.Element {
  const { origin, perUnit, unit } = useWorkspace().info.timebase;
  const step = unit === 'seconds' ? 1000 : 1;
  const shown = (time: number): string => formatTime(origin + time / perUnit, unit);
  const onSubmit = submitted((field, form) => {
    const [from, to] = ['from', 'to'].map((name) =>
      Math.max(0, Math.round(((Number(field(name)) - origin) * perUnit) / step) * step),
    );
    const end = form.elements.namedItem('to') as HTMLInputElement;
    end.setCustomValidity(from < to ? '' : 'Give two times as the trace prints them, the second after the first.');
    if (form.reportValidity()) apply({ from, to });
    end.setCustomValidity('');
  });
  const [from, to] = [shown(Math.floor(range.from / step) * step), shown(Math.ceil(range.to / step) * step)];
  return (
    <form class="inline" key={from + to} onSubmit={onSubmit}>
      <input name="from" class="time" size={to.length} aria-label={`${label} from`} defaultValue={from} />
      to
      <input name="to" class="time" size={to.length} aria-label={`${label} to`} defaultValue={to} />
      <button>{action}</button>
    </form>
  );
}

function Suggestions({ filter, typed }: { readonly filter: FilterKey; readonly typed: string }): JSX.Element {
  const { value } = useQuery((session) => session.suggestions(filter, typed), [filter, typed]);
  return (
    <datalist id="filter-values">
      {value?.map((suggestion) => (
        <option key={suggestion} value={suggestion} />
      ))}
    </datalist>
  );
}

function FilterForm(): JSX.Element {
  const { filters } = useWorkspace().route.selection;
  const select = useSelect();
  const [key, setKey] = useState<FilterKey>('task');
  const [typed, setTyped] = useState<string>();
  const onSubmit = submitted((field) => {
    if (field('value') !== '') select({ filters: { ...filters, [key]: field('value') } });
    setTyped('');
  });
  return (
    <form class="inline" onSubmit={onSubmit}>
      <select aria-label="Filter by" value={key} onChange={(event) => setKey(event.currentTarget.value as FilterKey)}>
        {FILTER_KEYS.map((choice) => (
          <option key={choice} value={choice}>
            {FILTER_LABELS[choice]}
          </option>
        ))}
      </select>
      <input
        name="value"
        list="filter-values"
        autocomplete="off"
        aria-label="Filter value"
        value={typed ?? ''}
        onFocus={() => setTyped(typed ?? '')}
        onInput={(event) => setTyped(event.currentTarget.value)}
      />
      {typed !== undefined && <Suggestions filter={key} typed={typed} />}
      <button>Filter</button>
    </form>
  );
}

function Chip({ label, value, remove }: { label: string; value: string; remove: () => void }): JSX.Element {
  return (
    <button type="button" class="chip" title="Remove" onClick={remove}>
      <span class="visually-hidden">Remove </span>
      {label}: <b>{value}</b> <span aria-hidden="true">×</span>
    </button>
  );
}

export function SelectionBar(): JSX.Element {
  const { info, route } = useWorkspace();
  const { range, filters } = route.selection;
  const select = useSelect();
  const search = submitted(
    (field) =>
      field('address') !== '' &&
      navigate(followed(route, { view: 'allocations', options: { address: field('address') } })),
  );
  const chips = FILTER_KEYS.flatMap((key) => {
    const value = filters[key];
    return value === undefined ? (
      []
    ) : (
      <Chip
        key={key}
        label={FILTER_LABELS[key]}
        value={value}
        remove={() => select({ filters: { ...filters, [key]: undefined } })}
      />
    );
  });
  if (range !== undefined) {
    const length = formatDuration((range.to - range.from) / info.timebase.perUnit, info.timebase.unit);
    chips.unshift(<Chip key="range" label="Range" value={length} remove={() => select({ range: undefined })} />);
  }
  return (
    <section class="selection-bar" aria-label="Selection">
      <RangeForm
        label="Time"
        range={range ?? info.range}
        action="Set range"
        apply={(chosen) => select({ range: chosen })}
      />
      <FilterForm />
      {chips.length === 0 && <span class="hint">or drag across a chart</span>}
      <span class="spacer" />
      <form class="inline" role="search" onSubmit={search}>
        <input name="address" type="search" placeholder="Pointer or pfn" aria-label="Search for a pointer or pfn" />
      </form>
      {chips.length > 0 && (
        <div class="chips">
          {chips}
          {chips.length > 1 && (
            <button type="button" onClick={() => select({ range: undefined, filters: {} })}>
              Clear all
            </button>
          )}
        </div>
      )}
    </section>
  );
}
