import type { ReaderWasm } from './reader-wasm';
import type { BinaryStep } from './recording';

export const END_OF_TIME = 2n ** 63n - 1n;
/** A batch goes out after this much of the file even if it is empty, so that progress shows. */
const PROGRESS_STEP = 0.02;

/** Gathers a binary reader's sorted events into batches, and times its work. */
export class Batcher {
  private events = 0;
  private busyMs = 0;
  private reported = 0;

  constructor(
    private readonly reader: ReaderWasm,
    private readonly batchEvents: number,
  ) {}

  timed<Result>(work: () => Result): Result {
    const began = performance.now();
    const result = work();
    this.busyMs += performance.now() - began;
    return result;
  }

  /** Releases the events from before `limit`, giving each batch as it fills. END_OF_TIME gives the last one too. */
  *release(limit: bigint, progress: number): Generator<BinaryStep> {
    for (let full = true; full;) {
      full = this.fill(limit);
      if (!full && limit !== END_OF_TIME && progress < this.reported + PROGRESS_STEP) return;
      yield this.takeStep(progress);
    }
  }

  /** Gives one batch of the oldest events, whether or not their place is certain. */
  releaseOldest(progress: number): BinaryStep {
    this.fill(END_OF_TIME);
    return this.takeStep(progress);
  }

  /** True when the batch is full. */
  private fill(limit: bigint): boolean {
    this.events += this.timed(() => this.reader.exports.release(limit, this.batchEvents - this.events));
    return this.events === this.batchEvents;
  }

  private takeStep(progress: number): BinaryStep {
    this.reported = progress;
    const batch = this.timed(() => this.reader.takeBatch());
    const step = { batch, progress, busyMs: this.busyMs, waitingEvents: this.reader.exports.waitingEvents() };
    this.events = this.busyMs = 0;
    return step;
  }
}
