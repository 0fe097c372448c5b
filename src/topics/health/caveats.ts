// How far the trace can be trusted. This is about the whole recording, whatever is selected.
import { Kind } from '../../../assembly/schema/events';
import { MAX_LINE_BYTES, MAX_MARKERS, MAX_STACK_DEPTH } from '../../../assembly/schema/limits';
import { Counter } from '../../../assembly/schema/store';
import { type Catalog, PAGE_FREES, SLAB_ALLOCS } from '../../model/catalog';
import { eventName } from '../../shared/event-types';
import { cached } from '../../shared/lists';
import { formatBytes, formatCount, formatDuration, formatTime, listInWords, plural } from '../../shared/units';
import { pageblockOrder } from '../fragmentation/figures';
import { lostEvents } from './losses';

export interface Caveat {
  readonly id: string;
  /** A warning changes how figures must be read; a note is for completeness. */
  readonly level: 'warning' | 'note';
  readonly title: string;
  readonly weakens: string;
  readonly cure: string;
}

const BIGGER_BUFFER = 'Record with a larger buffer (buffer_size_kb, trace-cmd -b, perf -m) or fewer events.';

function missingFrees(catalog: Catalog): string[] {
  return [
    catalog.recorded(Kind.Kmalloc, Kind.KmallocNode) && !catalog.recorded(Kind.Kfree) && 'kfree',
    catalog.recorded(Kind.CacheAlloc, Kind.CacheAllocNode) && !catalog.recorded(Kind.CacheFree) && 'kmem_cache_free',
    catalog.recorded(Kind.PageAlloc) && !catalog.recorded(...PAGE_FREES) && 'mm_page_free',
  ].filter((name) => name !== false);
}

function missingEvents(catalog: Catalog): string[] {
  const families = [
    SLAB_ALLOCS.slice(0, 2),
    SLAB_ALLOCS.slice(2),
    [Kind.PageAlloc],
    [Kind.PageFreeBatched, Kind.PagevecFree],
    [Kind.ZoneLocked],
    [Kind.PcpuDrain],
    [Kind.Extfrag],
  ];
  return families.filter((kinds) => !catalog.recorded(...kinds)).map(([kind]) => eventName(kind));
}

type Candidate = readonly [applies: boolean, id: string, title: string, weakens: string, cure: string];

function warningsOf(catalog: Catalog): Candidate[] {
  const { store, recording } = catalog.trace;
  const count = (counter: Counter): number => store.count(counter);
  const lost = lostEvents(catalog);
  const uncounted = count(Counter.UncountedLosses) > 0 && lost !== recording.statedLosses;
  const lostTitle =
    lost === 0
      ? 'Events were lost; the trace does not say how many'
      : `${uncounted ? 'At least ' : ''}${plural(lost, 'event was', 'events were')} lost`;
  const noFrees = missingFrees(catalog);
  const { unit } = catalog.timebase;
  const coarse = formatDuration(catalog.durationOf(count(Counter.FoldedBin)), unit);
  return [
    [
      lost > 0 || uncounted,
      'lost',
      lostTitle,
      'Counts are too low, and an object whose free was lost looks live. Leak verdicts allow for this and lose confidence.',
      BIGGER_BUFFER,
    ],
    [
      count(Counter.TrustedFrom) > store.range.from,
      'late-start',
      `Not every CPU was recording before ${formatTime(catalog.timeOf(count(Counter.TrustedFrom)), unit)}`,
      'Frees on the other CPUs are missing until then. Live figures are too high; leak verdicts ignore that stretch.',
      BIGGER_BUFFER,
    ],
    [
      recording.incomplete !== undefined,
      'incomplete',
      `The recording is incomplete: ${recording.incomplete}`,
      'Live figures are too high, and no leak can be told.',
      'Copy the file again, or record again.',
    ],
    [
      noFrees.length > 0,
      'no-frees',
      `The trace has no ${listInWords(noFrees)} events`,
      'Everything that they would free looks live, and none of it is called a leak.',
      'Enable all kmem events.',
    ],
    [
      count(Counter.PlaceholderPointers) > 0,
      'placeholders',
      `${plural(count(Counter.PlaceholderPointers), 'pointer is', 'pointers are')} printed as (ptrval)`,
      'These allocations cannot be paired with frees. They count towards totals and waste, and never as live.',
      'Turn options/hash-ptr off before reading the trace, or record with trace-cmd or perf.',
    ],
    [
      count(Counter.UnreadableLines) > 0,
      'unreadable',
      `${plural(count(Counter.UnreadableLines), 'line')} could not be read`,
      'Each is a kmem event that is missing from the figures.',
      'Read trace_pipe with one uninterrupted cat, and pass traces on as files, not through a terminal or mail.',
    ],
    [
      count(Counter.OverlongLines) > 0,
      'overlong',
      `${plural(count(Counter.OverlongLines), 'line')} longer than ${formatBytes(MAX_LINE_BYTES)} skipped`,
      'Events inside them are missing from the figures.',
      'Check that the file kept its line ends.',
    ],
    [
      count(Counter.ClockJumps) > 0,
      'clock-jumps',
      `The clock jumps ${plural(count(Counter.ClockJumps), 'time')}, backwards or by more than 26 days`,
      'Events are joined in file order, and later times are shifted to follow on. If the file is several CPUs’ traces one after another, pairs are wrong.',
      'Open one recording at a time, with its CPUs merged.',
    ],
    [
      count(Counter.FoldedBin) > 0,
      'folded',
      'The trace is past the memory budget, so ended allocations were merged',
      `Totals and survivors are exact. Ranges, lifetimes and charts are good to about ${coarse}, peaks are lower bounds, and merged allocations have no address` +
        (count(Counter.FoldedContext) > 0 ? ', task, CPU or stack.' : '.'),
      'Select a time range and reload it in full detail.',
    ],
    [
      catalog.trace.window !== undefined,
      'window',
      `Only a time window is loaded; ${plural(count(Counter.OutsideWindow), 'event lies', 'events lie')} outside it`,
      'Frees of earlier allocations count as unmatched.',
      'Reload the whole trace to see the rest.',
    ],
    [
      catalog.recorded(Kind.Extfrag) && pageblockOrder(catalog).isAssumed,
      'pageblock-order',
      `The trace does not give pageblock_order; ${pageblockOrder(catalog).order} is assumed`,
      'That is right for x86-64, and arm64 with 4 KiB pages. Elsewhere the count of fragmenting fallbacks may be off.',
      'Open the text from tracefs, which prints it.',
    ],
    ...[...recording.warnings, ...catalog.fileWarnings].map((warning, index): Candidate => [
      true,
      `file-${index}`,
      warning.replace(/\.$/, ''),
      '',
      '',
    ]),
  ];
}

function notesOf(catalog: Catalog): Candidate[] {
  const { store } = catalog.trace;
  const count = (counter: Counter): number => store.count(counter);
  const [objects, pages] = [count(Counter.UnmatchedObjectFrees), count(Counter.UnmatchedPageFrees)];
  const missing = missingEvents(catalog);
  const { all, unnamed } = catalog.code.addresses;
  const lacking = (counter: Counter, what: string, weakens: string): Candidate => [
    count(counter) > 0,
    `without-${what.toLowerCase()}`,
    `${plural(count(counter), 'event has', 'events have')} no ${what}`,
    weakens,
    'Keep the start of each line; options/context-info must be on.',
  ];
  return [
    [
      unnamed > all / 2,
      'addresses',
      `${plural(unnamed, 'call site is', 'call sites are')} shown as addresses`,
      'Figures are not affected, but sites are not grouped into functions and modules, and pages get no verdicts.',
      'Drop a copy of /proc/kallsyms from the same boot, read as root, on this page. System.map fits only without KASLR.',
    ],
    [
      objects + pages > 0,
      'unmatched',
      `${plural(objects, 'object free')} and ${plural(pages, 'page free')} match no allocation`,
      'Normal: the memory dates from before the trace or from a bulk allocation. Live figures cover only what the trace saw allocated.',
      'Start recording before the workload.',
    ],
    [
      count(Counter.HashedPointers) > 0,
      'hashed',
      'Pointers are hashed to 32 bits',
      'Two objects can share a hash (about one pair among 93,000 live objects), and one of them then counts as a reused address.',
      'Turn options/hash-ptr off before reading the trace, or record with trace-cmd or perf.',
    ],
    [
      missing.length > 0,
      'missing-events',
      `The trace has no ${listInWords(missing)} events`,
      'Views built on them are empty. Either they were not enabled, or they never happened.',
      'Enable all kmem events.',
    ],
    [
      !catalog.hasStacks,
      'no-stacks',
      'The trace has no stacks',
      'Pages get no callers or verdicts, and a leak behind a wrapper such as kstrdup is put down to the wrapper.',
      'Record with options/stacktrace, trace-cmd -T or perf -g.',
    ],
    lacking(
      Counter.WithoutTime,
      'time',
      'They keep their order in the file; without any times, events are counted in place of seconds.',
    ),
    lacking(Counter.WithoutCpu, 'CPU', 'They are left out of cross-CPU frees and of the figures for each CPU.'),
    lacking(Counter.WithoutTask, 'task', 'They are listed under an unknown task.'),
    [
      count(Counter.InTicks) > 0,
      'ticks',
      'The trace clock has no unit',
      'Times and rates are in ticks.',
      'Set trace_clock to local or mono.',
    ],
    [
      count(Counter.OutOfOrder) > 0,
      'out-of-order',
      `${plural(count(Counter.OutOfOrder), 'event is', 'events are')} timed before the preceding one`,
      'They keep their order in the file and take the time of that one.',
      'Use trace_clock global or mono.',
    ],
    [
      count(Counter.CutStacks) > 0,
      'cut-stacks',
      `${plural(count(Counter.CutStacks), 'stack is', 'stacks are')} deeper than ${formatCount(MAX_STACK_DEPTH)} frames`,
      'Their outermost frames are left off.',
      '',
    ],
    [
      count(Counter.Markers) > MAX_MARKERS,
      'markers',
      `Only the first ${formatCount(MAX_MARKERS)} of ${plural(count(Counter.Markers), 'marker')} are shown`,
      'Figures are not affected.',
      '',
    ],
    [
      count(Counter.ForeignEvents) + count(Counter.NoiseLines) > 0,
      'passed-over',
      `${plural(count(Counter.ForeignEvents), 'event')} of other kinds and ${plural(count(Counter.NoiseLines), 'other line')} passed over`,
      'Figures are not affected.',
      '',
    ],
  ];
}

export const caveats = cached((catalog: Catalog): Caveat[] => {
  const applying = (level: Caveat['level'], candidates: Candidate[]): Caveat[] =>
    candidates.flatMap(([applies, id, title, weakens, cure]) => (applies ? [{ id, level, title, weakens, cure }] : []));
  return [...applying('warning', warningsOf(catalog)), ...applying('note', notesOf(catalog))];
});

export function warningTexts(catalog: Catalog): string[] {
  const warnings = caveats(catalog).filter((caveat) => caveat.level === 'warning');
  return warnings.map(({ title, weakens, cure }) => `${title}. ${weakens} ${cure}`.trim());
}
