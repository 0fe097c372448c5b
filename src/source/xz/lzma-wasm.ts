import type { ChunkFault } from '../../../assembly/schema/lzma';
import lzmaUrl from '../../../build/lzma.wasm?url&inline';
import { InlinedModule } from '../../shared/wasm';

const lzmaModule = new InlinedModule(lzmaUrl);

/** Documented in assembly/source/. */
export interface Lzma {
  readonly memory: WebAssembly.Memory;
  inputAddress(): number;
  outputEnd(): number;
  beginBlock(dictionaryBytes: number): void;
  resetDictionary(): void;
  resetState(): void;
  setProperties(properties: number): number;
  copyChunk(bytes: number): void;
  decodeChunk(packedBytes: number, bytes: number): number;
  fault(): ChunkFault;

  beginChecksum(bytes: number): void;
  addToChecksum(at: number, length: number): void;
  checksum(): bigint;
}

export function createLzma(): Lzma {
  return lzmaModule.instantiate() as unknown as Lzma;
}
