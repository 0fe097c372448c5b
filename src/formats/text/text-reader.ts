import { type Bytes, type Chunks, NO_BYTES } from '../../shared/bytes';
import { ReaderWasm } from '../reader-wasm';

/** What became of an arbitrary stretch of text. Its ends may belong to records that lie partly in its neighbours. */
export interface TextPiece {
  readonly length: number;
  readonly head: Bytes;
  /** The events between head and tail; missing when the head is everything. */
  readonly batch?: Bytes;
  readonly tail: Bytes;
  readonly busyMs: number;
}

export class TextReader {
  readonly wasm = new ReaderWasm();
  /** Of the piece being read: its head once that is known, and how much of the input buffer is waiting. */
  private head: Bytes | undefined;
  private waiting = 0;

  constructor(usesFastPath = true) {
    this.wasm.exports.useFastPath(usesFastPath);
  }

  /** Each chunk is tokenized as it arrives, while it is still in the CPU's cache. */
  async readPiece(chunks: Chunks | readonly Bytes[]): Promise<TextPiece> {
    let [length, busyMs] = [0, 0];
    this.head = undefined;
    this.waiting = 0;
    const timed = (): number => {
      const began = performance.now();
      this.tokenizeWaiting();
      busyMs += performance.now() - began;
      return this.waiting;
    };
    let leftOver = 0;
    for await (const chunk of chunks) {
      this.wasm.write(chunk, this.waiting);
      this.waiting += chunk.length;
      length += chunk.length;
      // Text without records is searched again only when it has doubled.
      if (this.waiting >= 2 * leftOver) leftOver = timed();
    }
    if (this.waiting > leftOver) timed();
    const rest = this.wasm.input(this.waiting).slice();
    if (this.head === undefined) return { length, head: rest, tail: NO_BYTES.slice(), busyMs };
    return { length, head: this.head, batch: this.wasm.takeBatch(), tail: rest, busyMs };
  }

  /** For text that is known to begin and end between records. `cleaned` is good until this reader's next call. */
  readRecords(text: Uint8Array): { batch: Bytes; cleaned: Bytes } {
    this.wasm.write(text);
    const end = this.wasm.exports.tokenize(0, text.length);
    return { batch: this.wasm.takeBatch(), cleaned: this.wasm.input(end) };
  }

  /** Leaves the last record waiting, since it may go on. */
  private tokenizeWaiting(): void {
    const { wasm, waiting } = this;
    const last = wasm.exports.lastRecordOffset(waiting);
    if (last === waiting) return;
    const first = this.head === undefined ? wasm.exports.firstRecordOffset(waiting) : 0;
    this.head ??= wasm.input(waiting).slice(0, first);
    const rest = wasm.input(waiting).slice(last);
    wasm.exports.tokenize(first, last);
    wasm.write(rest);
    this.waiting = rest.length;
  }
}
