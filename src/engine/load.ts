import { Counter } from '../../assembly/schema/store';
import type { Input, InputFile } from '../formats/format';
import { eventFormatNamed } from '../formats/index';
import type { BinaryResult, Reader } from '../formats/reader-service';
import type { Recording } from '../formats/recording';
import { MIB } from '../shared/bytes';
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
  /** False without events, as when snapshots are opened alone. */
  readonly hasRecording: boolean;
  /** Its name and format are for showing. */
  readonly input: Input;
  /** The size of all of the input's files, as stored. */
  readonly storedBytes: number;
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

/** Reports the share done of work that joins no events. */
export function byteMeter(totalBytes: number, report: (progress: Progress) => void): (share: number) => void {
  const began = performance.now();
  let reportedAt = 0;
  return (share) => {
    const elapsedMs = performance.now() - began;
    if (elapsedMs - reportedAt < PROGRESS_EVERY_MS) return;
    reportedAt = elapsedMs;
    const timebase = { unit: 'seconds', origin: 0, perUnit: 1 } as const;
    report({ share, totalBytes, elapsedMs, events: 0, slabAllocs: 0, pageAllocs: 0, timebase, samples: [] });
  };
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

function storedBytesOf(input: Input): number {
  return input.companions.reduce((sum, file) => sum + file.origin.size, input.origin.size);
}

/** Stands in for a recording beside snapshots alone, so that nothing later has to do without one. */
export function emptyTrace(snapshots: readonly InputFile[]): LoadedTrace {
  const [first, ...companions] = snapshots;
  const name = companions.length === 0 ? first.name : `${first.path} and ${plural(companions.length, 'other file')}`;
  const input = { ...first, name, format: 'snapshots', companions };
  const store = new Store(DEFAULT_BUDGET_BYTES);
  return {
    hasRecording: false,
    input,
    storedBytes: storedBytesOf(input),
    recording: { warnings: [] },
    store,
    dictionary: new Dictionary(store),
    window: undefined,
    lines: undefined,
    timings: { readers: 0, decodeMs: 0, joinMs: 0, loadMs: 0 },
  };
}

export async function loadTrace(
  input: Input,
  readers: readonly Reader[],
  { budgetBytes = DEFAULT_BUDGET_BYTES, window, pieceBytes, batchEvents = BATCH_EVENTS }: LoadOptions,
  report: (progress: Progress) => void,
): Promise<LoadedTrace> {
  const store = new Store(budgetBytes, window);
  const format = eventFormatNamed(input.format);
  const storedBytes = storedBytesOf(input);
  const meter = new Meter(store, readers, storedBytes, report);
  let recording: Recording;
  let lines: TextLines | undefined;
  if (format.reading === 'pieces') {
    const source = new Source(input);
    lines = new TextLines(store, input);
    await loadText(source, meter, lines, pieceBytes);
    recording = { ...format.describe(input.head), warnings: [...source.warnings] };
  } else {
    recording = await loadBinary(input, meter, batchEvents);
  }
  const timings = {
    readers: format.reading === 'pieces' ? readers.length : 1,
    decodeMs: meter.decodeMs,
    joinMs: store.joinMs,
    loadMs: performance.now() - meter.began,
  };
  const hasRecording = store.count(Counter.Events) > 0;
  return {
    hasRecording,
    input,
    storedBytes,
    recording,
    store,
    dictionary: new Dictionary(store),
    window,
    lines,
    timings,
  };
}
