// The reader module: bytes of any format in, batches of events out. Typed for callers in src/readers/reader-wasm.ts.
export { batchAddress, reserveInput, sealBatch } from './shared/batch';
export { reserveHeap } from './shared/bytes';
export { firstRecordOffset, lastRecordOffset, tokenize, useFastPath } from './text/tokenizer';
export { decodePerfRecords, defineAttr, defineAttrId, isForCaller, perfLostSamples } from './binary/perf-records';
export { expectBuffers, perfSettledTime } from './binary/perf-order';
export { defineField, defineFormat } from './binary/records';
export { decodePages, setTimeConversion } from './binary/ring-buffer';
export { release, setClock, waitingEvents } from './binary/sorter';
export { nameTask } from './binary/task-names';
export { setMachine } from './binary/words';
