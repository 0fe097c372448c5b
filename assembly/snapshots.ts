// The snapshots module: sums a page_owner dump by stack. Typed for callers in src/formats/snapshots/page-owner-wasm.ts.
export {
  clearSums,
  lastPfn,
  latestTime,
  pagesOf,
  readRecords,
  recordsOf,
  reserveText,
  stackAddress,
  stackCount,
  stackLength,
} from './formats/snapshots/page-owner';
