/** What the Perfetto reader counts beside the events. */
export enum PerfettoCount {
  Allocations,
  /** Events that a second data source had recorded already. */
  Repeated,
  /** Generic events whose descriptor is not in the trace. */
  Undescribed,
  /** Events of per-CPU memory, which cannot be paired without their addresses. */
  Percpu,
  Count,
}

/** Byte offsets in an entry of the list of the names that tasks had at first. The name is padded with zeros. */
export enum FirstNameAt {
  Name = 0,
  Pid = 16,
  Time = 24,
  End = 32,
}
