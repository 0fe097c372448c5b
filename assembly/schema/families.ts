/** An allocator whose allocations are joined to their frees. Each has a table of rows in the store. */
export enum Family {
  /** An event that concerns no allocator. */
  None,
  Slab,
  Page,
  Percpu,
  Vmalloc,
  Count,
}

/** The table of events that neither begin nor end a lifetime, whatever their family. */
export const MARKS = Family.None;
