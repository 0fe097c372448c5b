import type { Kind } from '../../assembly/schema/events';
import { MAX_SHAPES, MAX_STRINGS, MAX_TASKS, NO_CPU } from '../../assembly/schema/limits';
import { Section } from '../../assembly/schema/sections';
import { Counter, NoteAt } from '../../assembly/schema/store';
import { InputError } from '../shared/errors';
import { formatCount, type TimeUnit } from '../shared/units';
import { viewOf } from '../shared/wasm';
import { createEngine } from './engine-wasm';

/** Half-open, in the store's own time: nanoseconds, ticks or events since the trace's origin. */
export interface TimeRange {
  readonly from: number;
  readonly to: number;
}

/** A store time is shown as `origin + time / perUnit`. */
export interface Timebase {
  readonly unit: TimeUnit;
  readonly origin: number;
  readonly perUnit: number;
}

export interface Note {
  readonly kind: Kind;
  readonly time: number;
  readonly since: number;
  readonly cpu: number;
  readonly value: number;
  /** A string id. */
  readonly text: number;
}

const SECTION_LIMITS: Partial<Record<number, string>> = {
  [Section.Strings]: `${formatCount(MAX_STRINGS)} distinct names`,
  [Section.Shapes]: `${formatCount(MAX_SHAPES)} combinations of call site, size and flags`,
  [Section.Tasks]: `${formatCount(MAX_TASKS)} tasks`,
  [Section.Stacks]: `${formatCount(MAX_STRINGS)} distinct stacks`,
};

function checkLimit(overfullSection: number): void {
  const limit = SECTION_LIMITS[overfullSection];
  if (limit !== undefined)
    throw new InputError(`This trace has more than ${limit}, which is the limit. Cut it into shorter parts.`);
}

/** One trace, joined, in an instance of the engine module. */
export class Store {
  readonly wasm = createEngine();
  joinMs = 0;

  constructor(budgetBytes: number, window?: TimeRange) {
    this.wasm.setBudget(budgetBytes);
    if (window !== undefined) this.wasm.setWindow(window.from, window.to);
  }

  stage(batch: Uint8Array): void {
    viewOf(this.wasm.memory, this.wasm.reserveBatch(batch.length), batch.length).set(batch);
  }

  /** `reader` numbers the reader instance that made the batch. */
  join(batch: Uint8Array, reader: number): void {
    this.timed(() => {
      this.stage(batch);
      checkLimit(this.wasm.joinBatch(reader));
    });
  }

  refillLane(lane: number, batch: Uint8Array): void {
    this.timed(() => {
      viewOf(this.wasm.memory, this.wasm.reserveLaneBatch(lane, batch.length), batch.length).set(batch);
      checkLimit(this.wasm.refillLane(lane));
    });
  }

  /** Joins as far as the lanes' batches go. Gives the lane that needs its next one; undefined once all are closed. */
  joinLanes(): number | undefined {
    const lane = this.timed(() => this.wasm.joinLanes());
    return lane < 0 ? undefined : lane;
  }

  count(counter: Counter): number {
    return new Float64Array(this.wasm.memory.buffer, this.wasm.countersAddress(), Counter.Count)[counter];
  }

  get range(): TimeRange {
    return { from: Math.max(0, this.wasm.firstTime()), to: Math.max(0, this.wasm.lastTime()) + 1 };
  }

  get timebase(): Timebase {
    const events = this.count(Counter.Events);
    const origin = Number(this.wasm.clockOrigin());
    if (events > 0 && this.count(Counter.WithoutTime) === events) return { unit: 'events', origin: 0, perUnit: 1 };
    if (this.count(Counter.InTicks) > events / 2) return { unit: 'ticks', origin, perUnit: 1 };
    return { unit: 'seconds', origin: Math.round(origin / 1e9), perUnit: 1e9 };
  }

  cpus(): number[] {
    return Array.from({ length: NO_CPU }, (_, cpu) => cpu).filter((cpu) => this.wasm.wasCpuSeen(cpu) !== 0);
  }

  notes(): Note[] {
    const values = new Float64Array(
      this.wasm.memory.buffer,
      this.wasm.notesAddress() >>> 0,
      this.wasm.noteCount() * NoteAt.Count,
    );
    return Array.from({ length: this.wasm.noteCount() }, (_, index) => {
      const note = values.subarray(index * NoteAt.Count);
      const [kind, time, since] = [note[NoteAt.Kind], note[NoteAt.Time], note[NoteAt.Since]];
      return { kind, time, since, cpu: note[NoteAt.Cpu], value: note[NoteAt.Value], text: note[NoteAt.Text] };
    });
  }

  /** A copy of one table of the dictionary. */
  section(section: Section): ArrayBuffer {
    return viewOf(this.wasm.memory, this.wasm.sectionAddress(section), this.wasm.sectionBytes(section)).slice().buffer;
  }

  private timed<Result>(work: () => Result): Result {
    const began = performance.now();
    const result = work();
    this.joinMs += performance.now() - began;
    return result;
  }
}
