/** The types of perf.data record that we read. */
export enum PerfRecord {
  Lost = 2,
  Comm = 3,
  Fork = 7,
  Sample = 9,
  LostSamples = 13,
  /** From here on the records are perf's own, not the kernel's. */
  Attr = 64,
  TracingData = 66,
  FinishedRound = 68,
  AuxTrace = 71,
  Feature = 80,
  Compressed = 81,
  Compressed2 = 83,
}
