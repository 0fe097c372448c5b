// Everything that AssemblyScript and TypeScript must agree on. Both compile this file, so it holds plain constants only.

/** What a reader found. The kmem events come first, in the order of EVENT_NAMES. */
export enum Kind {
  Kmalloc,
  KmallocNode,
  CacheAlloc,
  CacheAllocNode,
  Kfree,
  CacheFree,
  PageAlloc,
  PageFree,
  PageFreeDirect,
  PagevecFree,
  PageFreeBatched,
  ZoneLocked,
  PcpuDrain,
  Extfrag,
  RssStat,
  /** The call chain of the latest event on the same CPU that has none yet. */
  Stack,
  /** Text written to trace_marker. */
  Marker,
  /** An event of another subsystem. */
  Foreign,
  /** Should have been a kmem event; the key is a Fault. */
  Unreadable,
  /** Lines that are no events, such as a shell prompt; the key is their number. */
  Noise,
  Overlong,
  /** The key is the count, or 0 when the trace does not give it. */
  Lost,
  Overwritten,
  BufferStarted,
  /** These last ones never leave a reader. */
  TaskName,
  Fork,
  StackHeader,
  UserStackHeader,
  None,
}

export const EVENT_NAMES: string[] = [
  'kmalloc',
  'kmalloc_node',
  'kmem_cache_alloc',
  'kmem_cache_alloc_node',
  'kfree',
  'kmem_cache_free',
  'mm_page_alloc',
  'mm_page_free',
  'mm_page_free_direct',
  'mm_pagevec_free',
  'mm_page_free_batched',
  'mm_page_alloc_zone_locked',
  'mm_page_pcpu_drain',
  'mm_page_alloc_extfrag',
  'rss_stat',
];

/** The payload fields that we use, in the order of FIELD_NAMES. */
export enum Field {
  CallSite,
  Ptr,
  BytesReq,
  BytesAlloc,
  GfpFlags,
  Name,
  Node,
  Page,
  Pfn,
  Order,
  Migratetype,
  AllocOrder,
  FallbackOrder,
  PageblockOrder,
  AllocMigratetype,
  FallbackMigratetype,
  ChangeOwnership,
  MmId,
  Curr,
  Member,
  Type,
  Size,
  Buf,
  Caller,
  CommonPid,
  Count,
}

export const FIELD_NAMES: string[] = [
  'call_site',
  'ptr',
  'bytes_req',
  'bytes_alloc',
  'gfp_flags',
  'name',
  'node',
  'page',
  'pfn',
  'order',
  'migratetype',
  'alloc_order',
  'fallback_order',
  'pageblock_order',
  'alloc_migratetype',
  'fallback_migratetype',
  'change_ownership',
  'mm_id',
  'curr',
  'member',
  'type',
  'size',
  'buf',
  'caller',
  'common_pid',
];

/** How a binary record stores a field. */
export enum Storage {
  Unsigned,
  Signed,
  /** A u32 of length << 16 | offset, pointing at a string later in the record. */
  DataLoc,
  /** Runs to the end of the record. */
  Tail,
}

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

export enum Fault {
  Damaged,
  Spliced,
  CutOff,
  OrderLimit,
  CpuLimit,
}

export const MAX_LINE_BYTES = 65536;
export const MAX_STRING_BYTES = 1024;
export const MAX_STACK_DEPTH = 1024;
export const MAX_ORDER = 20;
/** Stands for "the line names no CPU"; real CPU numbers lie below it. */
export const NO_CPU = 8191;
export const MAX_TASKS = 2097152;
export const MAX_SHAPES = 4194304;
export const MAX_STRINGS = 4194304;
export const MAX_EXAMPLES = 20;
export const MAX_MARKERS = 10000;
export const MAX_LOSSES = 100000;
/** What x86-64 and arm64 with 4 KiB pages use; for traces that do not say. */
export const USUAL_PAGEBLOCK_ORDER = 9;
/** A fragmenting fallback from a block of this order or less is severe. */
export const SEVERE_ORDER = 3;

/** The four interned tables, in the order in which a batch carries them. */
export enum Section {
  Strings,
  Shapes,
  Tasks,
  Stacks,
  Count,
}

/** An interned entry is: u32 byte length, 12 bytes of bookkeeping, the bytes, padding to a multiple of 8. */
export const ENTRY_HEADER_BYTES = 16;

/** Byte offsets in a shape: all that an event's payload says except its address. Sizes are f64, the rest i32. */
export enum ShapeAt {
  Requested = 0,
  Size = 8,
  Kind = 16,
  Site = 20,
  Gfp = 24,
  Cache = 28,
  Order = 32,
  Migratetype = 36,
  FallbackOrder = 40,
  FallbackType = 44,
  PageblockOrder = 48,
  Flags = 52,
  End = 56,
}

export enum ShapeFlag {
  ChangedOwnership = 1,
  /** Printed the way 2.6.32 does, which logs some kmallocs twice. */
  OldStyle = 2,
  /** The cache's name comes from the free. */
  CacheFromFree = 4,
  /** rss_stat about the running task's own address space. */
  OwnMemory = 8,
}

export enum Table {
  Objects,
  Pages,
  /** Events that neither begin nor end a lifetime. */
  Marks,
}

export enum Fate {
  Live,
  Freed,
  /** Ended by a later allocation at its address. */
  Reused,
  /** Its pointer was a placeholder, so nothing can be joined to it. */
  Untracked,
  /** The rest are for marks. */
  Plain,
  Unmatched,
  Failed,
}

/** Running counts of the join, as f64. */
export enum Counter {
  Events,
  LiveBytes,
  LivePages,
  SlabAllocs,
  PageAllocs,
  UnmatchedObjectFrees,
  UnmatchedPageFrees,
  ForeignEvents,
  NoiseLines,
  OverlongLines,
  UnreadableLines,
  Stacks,
  CutStacks,
  Markers,
  LostInGaps,
  LostAtStart,
  Overwritten,
  UncountedLosses,
  TrustedFrom,
  HashedPointers,
  PlaceholderPointers,
  WithoutTime,
  WithoutCpu,
  WithoutTask,
  InTicks,
  OutOfOrder,
  ClockJumps,
  OutsideWindow,
  /** Width of the time bins that short lifetimes were folded into; 0 while all detail is kept. */
  FoldedBin,
  /** 1 once folding also gave up tasks, CPUs and stacks. */
  FoldedContext,
  Count,
}

/** One marker, loss or unreadable line, as f64. */
export enum NoteAt {
  Kind,
  Time,
  /** When the same CPU was last heard of. */
  Since,
  Cpu,
  Value,
  Text,
  Count,
}

export enum Dimension {
  Shape,
  Task,
  Cpu,
  Stack,
  Address,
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
