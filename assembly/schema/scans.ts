// What the scans are asked, and the records in which they answer.

export enum Dimension {
  Shape,
  Task,
  Cpu,
  Stack,
  Address,
  /** Those of the event that ended the row; 0 while it is live. */
  EndShape,
  EndTask,
  EndStack,
}

/** In a group map, leaves the row out. A value below it means "ask the stack map, else group ASK_STACK - value". */
export const NO_GROUP = -1;
export const ASK_STACK = -2;

/** What a shape needs of a row's stack for the row to be selected. */
export enum Need {
  Caller = 1,
  Frame = 2,
  Never = 128,
}

/** Sums over lifetimes, as f64. Sizes are bytes for objects and frames for pages. */
export enum Total {
  Allocs,
  Requested,
  Size,
  LiveCount,
  LiveSize,
  Freed,
  Reused,
  CrossCpu,
  LifetimeSum,
  LongestLife,
  AgeSum,
  OldestAge,
  Count,
}

/** Sums over marks, as f64. */
export enum Tally {
  Events,
  /** Without those of neighbouring systems. */
  KmemEvents,
  RefillEvents,
  RefillPages,
  RefillBursts,
  RefillRuns,
  DrainEvents,
  DrainPages,
  DrainBursts,
  DrainRuns,
  RemoteDrainPages,
  BatchedFrees,
  PageFrees,
  UnmatchedPageFrees,
  SlabFrees,
  UnmatchedFrees,
  FailedObjects,
  FailedPages,
  Fallbacks,
  Fragmenting,
  Severe,
  ChangedOwnership,
  PeakRss,
  LastRss,
  Count,
}

/** Series of a timeline, each one f64 per bin. */
export enum Flow {
  SizeChange,
  Allocs,
  Frees,
  Count,
}

export const PROFILE_BINS = 64;

/** Series of a group's leak profile, each PROFILE_BINS long: i32 counts, and f32 for the change in size. */
export enum Profile {
  Births,
  SurvivorBirths,
  Lifetimes,
  SizeChange,
  Count,
}

/** One stored row, unpacked to f64. */
export enum RowAt {
  Index,
  KeyHigh,
  KeyLow,
  /** How many events the row stands for. Above 1 there is no key. */
  Weight,
  Start,
  End,
  Shape,
  EndShape,
  Task,
  EndTask,
  Cpu,
  EndCpu,
  Stack,
  EndStack,
  Fate,
  Size,
  IsPiece,
  Count,
}

export enum Listing {
  All,
  Live,
  Ended,
}

/** One pageblock that a fallback took pages from, as f64. */
export enum BlockAt {
  FirstFrame,
  Order,
  Fallbacks,
  Fragmenting,
  ChangedOwnership,
  FirstTime,
  /** Bit n is set when migrate type n fell back into the block. */
  IntruderTypes,
  HeldPages,
  Count,
}
