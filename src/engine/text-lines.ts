import { TextReader } from '../formats/text/text-reader';
import { decodeText, KIB, MIB } from '../shared/bytes';
import { collect } from '../source/chunks';
import { Source, type Wrapped } from '../source/source';
import type { Store } from './store';

interface BatchPlace {
  /** Byte offsets in the text. */
  readonly from: number;
  readonly to: number;
  /** The store's clock after the batch. */
  readonly until: number;
}

const MOST_REREAD_BYTES = 64 * MIB;
const MOST_SHOWN_BYTES = 16 * KIB;

/** Finds an event's original lines again. No text is kept: the one batch that holds them is read anew. */
export class TextLines {
  private readonly places: BatchPlace[] = [];

  constructor(
    private readonly store: Store,
    private readonly text: Wrapped,
  ) {}

  /** Call after joining each batch. */
  noteBatch(from: number, to: number): void {
    this.places.push({ from, to, until: this.store.wasm.clockNow() });
  }

  /** The record of the event at `time`, with its stack. */
  async recordAt(time: number): Promise<string | undefined> {
    const number = this.places.findIndex((place) => place.until >= time);
    if (number < 0) return undefined;
    const { from, to } = this.places[number];
    if (to - from > MOST_REREAD_BYTES) return undefined;
    const { batch, cleaned } = new TextReader().readRecords(await collect(new Source(this.text).read(from, to)));
    this.store.stage(batch);
    const start = this.store.wasm.offsetOfEvent(number, time, false);
    const next = this.store.wasm.offsetOfEvent(number, time, true);
    if (start < 0) return undefined;
    return decodeText(
      cleaned.subarray(start, Math.min(next > start ? next : Infinity, start + MOST_SHOWN_BYTES)),
    ).trimEnd();
  }
}
