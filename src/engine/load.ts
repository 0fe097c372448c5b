import { Counter } from '../../assembly/schema/store';
import type { BinaryResult, Reader } from '../formats/reader-service';
import { type Recording, recordingOfText } from '../formats/recording';
import { HOW_TO_RECORD } from '../formats/refusals';
import type { Input } from '../formats/sniff';
import { MIB } from '../shared/bytes';
import { InputError } from '../shared/errors';
import { plural } from '../shared/units';
import { Source } from '../source/source';
import { Dictionary } from './dictionary';
import { type Feed, joinFrom } from './feed';
import { loadText } from './load-text';
import { Store, type Timebase, type TimeRange } from './store';
import { TextLines } from './text-lines';

export const DEFAULT_BUDGET_BYTES = 896 * MIB;
const BATCH_EVENTS = 32_768;
const BATCHES_AHEAD = 4;
const EVENTS_PER_ROW = 2;
const PROGRESS_EVERY_MS = 500;
const MOST_SAMPLES = 400;

export interface LoadOptions {
  /** Room for rows, past which short lifetimes are folded. */
  readonly budgetBytes?: number;
  /** Keep only these times. */
  readonly window?: TimeRange;
  /** Tests shrink these two, to put small inputs through everything that large ones meet. */
  readonly pieceBytes?: number;
  readonly batchEvents?: number;
}

export interface Sample {
  readonly time: number;
  readonly liveBytes: number;
  readonly livePages: number;
}

export interface Progress {
  /** From 0 to 1. */
  readonly share: number;
  readonly totalBytes: number;
  readonly elapsedMs: number;
  readonly events: number;
  readonly slabAllocs: number;
  readonly pageAllocs: number;
  readonly timebase: Timebase;
  readonly samples: readonly Sample[];
}

/** Where a load's time went. Readers work side by side, so theirs is a sum. */
export interface Timings {
  readonly readers: number;
  readonly decodeMs: number;
  readonly joinMs: number;
  readonly loadMs: number;
}

export interface LoadedTrace {
  readonly input: Input;
  readonly recording: Recording;
  readonly store: Store;
  readonly dictionary: Dictionary;
  readonly window: TimeRange | undefined;
  /** Only text has lines. */
  readonly lines: TextLines | undefined;
  readonly timings: Timings;
}

class Meter implements Feed {
  readonly began = performance.now();
  decodeMs = 0;
  private samples: Sample[] = [];
  private reportedAt = -Infinity;

  constructor(
    readonly store: Store,
    readonly readers: readonly Reader[],
    private readonly totalBytes: number,
    private readonly report: (progress: Progress) => void,
  ) {}

  advance(share: number, busyMs: number): void {
    const { store } = this;
    this.decodeMs += busyMs;
    const time = store.wasm.clockNow();
    if (time > (this.samples.at(-1)?.time ?? -1)) {
      this.samples.push({ time, liveBytes: store.count(Counter.LiveBytes), livePages: store.count(Counter.LivePages) });
    }
    if (this.samples.length > MOST_SAMPLES) this.samples = this.samples.filter((_, index) => index % 2 === 0);
    const elapsedMs = performance.now() - this.began;
    if (elapsedMs - this.reportedAt < PROGRESS_EVERY_MS) return;
    this.reportedAt = elapsedMs;
    this.report({
      share,
      totalBytes: this.totalBytes,
      elapsedMs,
      events: store.count(Counter.Events),
      slabAllocs: store.count(Counter.SlabAllocs),
      pageAllocs: store.count(Counter.PageAllocs),
      timebase: store.timebase,
      samples: this.samples,
    });
  }
}

/** A binary file is merged by time, which one reader does. */
async function loadBinary(input: Input, feed: Feed, batchEvents: number): Promise<Recording> {
  const [reader] = feed.readers;
  await reader.openBinary(input, batchEvents);
  const ask = (): Promise<BinaryResult> => {
    const result = reader.nextBinary();
    result.catch(() => undefined);
    return result;
  };
  const pending = Array.from({ length: BATCHES_AHEAD }, ask);
  for (let waitingEvents = 0; ;) {
    const result = await pending.splice(0, 1)[0];
    if (result.done === true) return result.value;
    pending.push(ask());
    // While the reader holds events back, the join has nothing better to do than get their memory ready.
    if (result.value.waitingEvents > waitingEvents)
      feed.store.wasm.prepareRows(result.value.waitingEvents / EVENTS_PER_ROW);
    ({ waitingEvents } = result.value);
    joinFrom(feed, 0, result.value.batch);
    feed.advance(result.value.progress, result.value.busyMs);
  }
}

function noEventsError(
  { name, format, opening }: Input,
  store: Store,
  { warnings, incomplete }: Recording,
): InputError {
  const unreadable = store.count(Counter.UnreadableLines);
  const foreign = store.count(Counter.ForeignEvents) + store.count(Counter.Markers);
  let cause = 'is not a trace: no line in it looks like an event';
  if (store.count(Counter.OutsideWindow) > 0) cause = 'has no kmem events in that time window';
  else if (unreadable > 0)
    cause = `has no readable kmem events: ${plural(unreadable, 'entry is', 'entries are')} cut off or lack their fields`;
  else if (foreign > 0) cause = `is a trace without kmem events: it holds ${plural(foreign, 'event')} of other kinds`;
  else if (incomplete !== undefined) cause = `has no kmem events left: ${incomplete}`;
  else if (format !== 'text' || /^(?:# tracer:|cpus=\d)/m.test(opening))
    cause = 'is a trace without kmem events: nothing was recorded';
  return new InputError([`${name} ${cause}.`, ...warnings, HOW_TO_RECORD].join(' '));
}

export async function loadTrace(
  input: Input,
  readers: readonly Reader[],
  { budgetBytes = DEFAULT_BUDGET_BYTES, window, pieceBytes, batchEvents = BATCH_EVENTS }: LoadOptions,
  report: (progress: Progress) => void,
): Promise<LoadedTrace> {
  const store = new Store(budgetBytes, window);
  const meter = new Meter(store, readers, input.origin.size, report);
  let recording: Recording;
  let lines: TextLines | undefined;
  if (input.format === 'text') {
    const source = new Source(input);
    lines = new TextLines(store, input);
    await loadText(source, meter, lines, pieceBytes);
    recording = { ...recordingOfText(input.opening), warnings: [...source.warnings] };
  } else {
    recording = await loadBinary(input, meter, batchEvents);
  }
  if (store.count(Counter.Events) === 0) throw noEventsError(input, store, recording);
  const timings = {
    readers: input.format === 'text' ? readers.length : 1,
    decodeMs: meter.decodeMs,
    joinMs: store.joinMs,
    loadMs: performance.now() - meter.began,
  };
  return { input, recording, store, dictionary: new Dictionary(store), window, lines, timings };
}
