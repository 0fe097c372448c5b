/** What the recording script wrote down about its own run. */
export interface ScriptNotes {
  /** `leaks`, `stalls` and so on. */
  readonly question: string | undefined;
  /** `slab`, `pages`, `percpu` or `vmalloc`, when only that kind of memory was recorded. */
  readonly only: string | undefined;
  readonly cache: string | undefined;
  /** The kernel's filter on allocations. Frees are never filtered, so with one most frees match nothing. */
  readonly allocationFilter: string | undefined;
  /** Those that were enabled, as `system:name`, whether or not any occurred. */
  readonly events: readonly string[];
  readonly arePointersHashed: boolean;
  /** `complete`, `interrupted` or `out of space`. */
  readonly ended: string | undefined;
  readonly recorderPids: readonly number[];
  /** The trace file grew between the snapshots: as Shmem if it was in memory, and else as page cache. */
  readonly traceBytes: number | undefined;
  readonly isTraceInMemory: boolean;
}
