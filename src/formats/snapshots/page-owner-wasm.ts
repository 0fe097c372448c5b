import snapshotsUrl from '../../../build/snapshots.wasm?url&inline';
import type { Bytes } from '../../shared/bytes';
import { InlinedModule, viewOf } from '../../shared/wasm';
import { linesIn } from './lines';

const snapshotsModule = new InlinedModule(snapshotsUrl);

/** Documented in assembly/formats/snapshots/page-owner.ts. */
interface Exports {
  readonly memory: WebAssembly.Memory;
  reserveText(bytes: number): number;
  readRecords(from: number, to: number, previousPfn: number): number;
  lastPfn(): number;
  latestTime(): number;
  stackCount(): number;
  stackAddress(stack: number): number;
  stackLength(stack: number): number;
  pagesOf(stack: number): number;
  recordsOf(stack: number): number;
  clearSums(): void;
}

export interface StackSum {
  /** The same number for the same text, in every dump. */
  readonly stack: number;
  readonly lines: () => string[];
  readonly pages: number;
  readonly records: number;
}

/** Sums page_owner's records by the bytes of their stacks. */
export class PageOwnerWasm {
  private readonly exports = snapshotsModule.instantiate() as unknown as Exports;
  private copied: Bytes | undefined;

  readRecords(bytes: Bytes, from: number, to: number, previousPfn: number) {
    const { exports } = this;
    // One piece of the file is asked about again after each record that the module leaves alone.
    if (bytes !== this.copied) {
      const address = exports.reserveText(bytes.length);
      viewOf(exports.memory, address, bytes.length).set(bytes);
      this.copied = bytes;
    }
    const end = exports.readRecords(from, to, previousPfn);
    return { end, lastPfn: exports.lastPfn(), nanoseconds: exports.latestTime() };
  }

  /** What has been read since the last call. */
  takeSums(): StackSum[] {
    const { exports } = this;
    const sums: StackSum[] = [];
    for (let stack = 0; stack < exports.stackCount(); stack++) {
      const records = exports.recordsOf(stack);
      if (records === 0) continue;
      const lines = () => linesIn(viewOf(exports.memory, exports.stackAddress(stack), exports.stackLength(stack)));
      sums.push({ stack, lines, records, pages: exports.pagesOf(stack) });
    }
    exports.clearSums();
    return sums;
  }
}
