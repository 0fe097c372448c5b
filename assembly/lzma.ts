// The lzma module: the inner loops of xz. Typed for callers in src/source/xz/lzma-wasm.ts.
export { addToChecksum, beginChecksum, checksum } from './source/crc';
export { beginBlock, copyChunk, decodeChunk, fault, inputAddress, outputEnd } from './source/lzma2';
export { resetDictionary, resetState, setProperties } from './source/lzma2';
