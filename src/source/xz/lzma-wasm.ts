import type { ChunkFault } from '../../../assembly/schema/lzma';
import lzmaModule from '../../../build/lzma.wasm?url&inline';
import { instantiate } from '../../shared/wasm';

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
  return instantiate(lzmaModule) as unknown as Lzma;
}
