import { type Bytes, NO_BYTES } from '../shared/bytes';
import { type Origin, readOrigin } from '../source/origin';
import { ReaderWasm } from './reader-wasm';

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

  async readOrigin(origin: Origin): Promise<TextPiece> {
    this.wasm.input(origin.size);
    let length = 0;
    for await (const chunk of readOrigin(origin)) {
      this.wasm.write(chunk, length);
      length += chunk.length;
    }
    return this.readInput(length);
  }

  readPiece(text: Uint8Array): TextPiece {
    this.wasm.write(text);
    return this.readInput(text.length);
  }

  /** For text that is known to begin and end between records. `cleaned` is good until this reader's next call. */
  readRecords(text: Uint8Array): { batch: Bytes; cleaned: Bytes } {
    this.wasm.write(text);
    const end = this.wasm.exports.tokenize(0, text.length);
    return { batch: this.wasm.takeBatch(), cleaned: this.wasm.input(end) };
  }

  private readInput(length: number): TextPiece {
    const began = performance.now();
    const first = this.wasm.exports.firstRecordOffset(length);
    const head = this.wasm.input(length).slice(0, first);
    if (first === length) return { length, head, tail: NO_BYTES.slice(), busyMs: 0 };
    const last = this.wasm.exports.lastRecordOffset(length);
    const tail = this.wasm.input(length).slice(last);
    this.wasm.exports.tokenize(first, last);
    return { length, head, batch: this.wasm.takeBatch(), tail, busyMs: performance.now() - began };
  }
}
