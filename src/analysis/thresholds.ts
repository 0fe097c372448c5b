// Every number that turns figures into a verdict or a finding. The Overview lists them with these explanations.

export const THRESHOLDS = {
  leakSurvivors: [8, 'Leak: fewest survivors that can show a trend'],
  leakSeconds: [0.5, 'Leak: shortest stretch of trace, in seconds, that can show one'],
  leakSpan: [0.2, 'Leak: share of the trace over which survivors must have been born'],
  leakMoments: [5, 'Leak: in how many of the trace’s 64 slices at least'],
  leakSilence: [0.1, 'Leak: share of the trace at its end that may pass without a new survivor'],
  leakFading: [0.5, 'Leak: growth in the second half, as a share of the first, below which a cache is warming up'],
  leakLateFrees: [0.05, 'Leak: a survivor is old once frees at its age are rarer than this, per survivor of that age'],
  leakConfident: [30, 'Leak: survivors needed for high confidence'],
  leakConfidentSeconds: [10, 'Leak: seconds of trace needed for high confidence; kfree_rcu can wait for several'],
  leakLostShare: [0.25, 'Leak: share of lost events above which a short trace accuses no site that never frees'],
  reclaimableShare: [0.25, 'Reclaimable cache: least reclaimable pages taken for a site, as a share of its live bytes'],
  workloadShare: [0.98, 'Leak: the workload has ended once this share of all allocations is made'],
  reusedObjects: [3, 'Freed without events: fewest addresses that were handed out again'],
  reusedShare: [0.02, 'Freed without events: their least share of the objects with no free'],
  nearClassExcess: [0.125, 'Waste: a request is just above a size class when it exceeds it by at most this share'],
  wasteBytes: [131072, 'Waste: fewest bytes that a change must save over the trace'],
  ownCacheAllocs: [200, 'Own cache: fewest allocations of one size'],
  ownCacheWaste: [0.2, 'Own cache: least share of the allocated bytes that it would save'],
  lockTakings: [100, 'Zone lock: fewest takings'],
  lockShare: [0.5, 'Zone lock: least pages taken under it, as a share of pages allocated'],
  directFrees: [1000, 'Batching: fewest direct frees by one task or caller'],
  directShare: [0.9, 'Batching: their least share of its frees'],
  batchedFrees: [2000, 'Memory pressure: fewest batched frees'],
  batchedShare: [0.25, 'Memory pressure: their least share of all page frees'],
  listPages: [1000, 'Per-CPU lists: fewest pages moved for any finding'],
  imbalanceShare: [0.7, 'Per-CPU lists: one CPU’s share of all pages moved that is an imbalance'],
  smallListBursts: [20, 'Per-CPU lists: refills, and as many drains, on one CPU that suggest too small a list'],
  handoffShare: [0.25, 'Per-CPU lists: share of drained pages that one pair of CPUs must pass between them'],
  findingsPerKind: [3, 'Most findings of one kind, leaks aside'],
  mostAddresses: [100000, 'Slab by address: most addresses listed'],
  changeShare: [0.2, 'Compare: a rate has grown or shrunk when it differs by this share'],
} as const satisfies Record<string, readonly [value: number, meaning: string]>;

export function threshold(name: keyof typeof THRESHOLDS): number {
  return THRESHOLDS[name][0];
}
