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
  ThreadMap = 73,
  Feature = 80,
  Compressed = 81,
  Compressed2 = 83,
  /** From here on they are simpleperf's, and `misc` holds the upper half of their size. */
  FirstOfSimpleperf = 32768,
  KernelSymbols = 32769,
  Split = 32772,
  SplitEnd = 32773,
  SimpleperfTracingData = 32777,
}

/** What the closing records of a perf.data say was left out. */
export enum PerfLoss {
  OurEvents,
  OtherEvents,
  /** Dropped on purpose, by a BPF filter. */
  Filtered,
  Count,
}
