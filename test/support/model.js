// The figures of docs/report.md, computed the slow and obvious way. The WASM join is compared with this.
import fc from 'fast-check';
import * as make from './events.js';

const newSite = () => ({
  allocs: 0,
  requestedBytes: 0,
  allocatedBytes: 0,
  liveObjects: 0,
  liveBytes: 0,
  crossCpuFrees: 0,
  reusedAddresses: 0,
  peakBytes: 0,
});

/** An order has a per-CPU list if it is ever drained, or if it may have one and is refilled by several blocks at once. */
function ordersWithLists(events) {
  const [orders, previousOnCpu] = [new Set([0]), new Map()];
  for (const { name, task, pid, cpu, order, pfn } of make.completed(events)) {
    const continuesBurst = previousOnCpu.get(cpu) === `${name} ${task} ${pid}`;
    if (name !== 'mm_page_alloc_extfrag') previousOnCpu.set(cpu, `${name} ${task} ${pid}`);
    const isBatch = name === 'mm_page_alloc_zone_locked' && continuesBurst && (order <= 3 || order === 9);
    if (pfn && (isBatch || name === 'mm_page_pcpu_drain')) orders.add(order);
  }
  return orders;
}

/** A task's large kmalloc that repeats its previous one from another site is the same allocation, at that second site. */
function withRepeatsMerged(events) {
  const [latestOfTask, live] = [new Map(), new Map()];
  for (const event of events.filter(({ ptr }) => ptr !== undefined)) {
    const task = `${event.task} ${event.pid}`;
    const isLarge = event.name === 'kmalloc' && event.size > 8192;
    const first = latestOfTask.get(task);
    const isAlike = first?.requested === event.requested && first?.size === event.size && first?.site !== event.site;
    event.isRepeat = isLarge && isAlike && Boolean(event.ptr) && live.get(event.ptr) === first;
    if (isLarge) latestOfTask.set(task, event.isRepeat ? undefined : event);
    if (event.isRepeat) first.site = event.site;
    else live.set(event.ptr, event);
  }
  return events;
}

/** Replays the events up to `to`, counting what begins at `from` or later. Gives what coreOf() gives. */
export function modelOf(events, from = 0, to = Infinity) {
  const [objects, frames, previousOnCpu] = [new Map(), new Map(), new Map()];
  const result = {
    events: {},
    sites: {},
    pages: { allocs: 0, failedAllocs: 0, allocatedPages: 0, livePages: 0 },
    cpus: {},
    extfrag: { events: 0, fragmenting: 0, changedOwnership: 0 },
  };
  const listed = ordersWithLists(events);
  let unmatchedFrees = 0;

  function endObject(ptr, counter) {
    const { site, size } = objects.get(ptr);
    objects.delete(ptr);
    if (site === undefined) return;
    site.liveObjects--;
    site.liveBytes -= size;
    if (counter) site[counter]++;
  }

  function allocateObject({ site: name, ptr, requested, size, cpu }, counts) {
    if (objects.has(ptr)) endObject(ptr, 'reusedAddresses');
    const site = counts ? (result.sites[`${name}+0x10`] ??= newSite()) : undefined;
    objects.set(ptr, { site, size, cpu });
    if (!counts) return;
    site.allocs++;
    site.requestedBytes += requested;
    site.allocatedBytes += size;
    site.liveObjects++;
    site.liveBytes += size;
    site.peakBytes = Math.max(site.peakBytes, site.liveBytes);
  }

  function moveListPages({ name, cpu, order, pid, task }) {
    const figures = (result.cpus[cpu] ??= { zoneLockedPages: 0, drainedPages: 0, refills: 0, drains: 0 });
    const isRefill = name === 'mm_page_alloc_zone_locked';
    figures[isRefill ? 'zoneLockedPages' : 'drainedPages'] += 2 ** order;
    const isFirstOfBurst = previousOnCpu.get(cpu) !== `${name} ${task} ${pid}`;
    if (isFirstOfBurst && listed.has(order)) figures[isRefill ? 'refills' : 'drains']++;
  }

  for (const event of withRepeatsMerged(make.completed(events)).filter(({ time }) => time < to)) {
    const { name, ptr, pfn, order, cpu } = event;
    const counts = event.time >= from;
    const covered = pfn ? Array.from({ length: 2 ** order }, (_, index) => BigInt(pfn) + BigInt(index)) : [];
    if (counts) result.events[name] = (result.events[name] ?? 0) + 1;
    if (event.isRepeat) continue;
    if (ptr && event.size !== undefined) allocateObject(event, counts);
    else if (ptr && objects.has(ptr)) endObject(ptr, objects.get(ptr).cpu !== cpu && 'crossCpuFrees');
    else if (ptr && counts) unmatchedFrees++;
    else if (name === 'mm_page_free') for (const frame of covered) frames.delete(frame);
    else if (name === 'mm_page_alloc') {
      for (const frame of covered) frames.set(frame, counts);
      if (counts) result.pages[pfn ? 'allocs' : 'failedAllocs']++;
      if (counts) result.pages.allocatedPages += covered.length;
    } else if (counts && pfn && (name === 'mm_page_alloc_zone_locked' || name === 'mm_page_pcpu_drain'))
      moveListPages(event);
    else if (counts && name === 'mm_page_alloc_extfrag') {
      result.extfrag.events++;
      result.extfrag.fragmenting += Number(event.fallbackOrder < 9);
      result.extfrag.changedOwnership += event.changed;
    }
    if (name !== 'mm_page_alloc_extfrag') previousOnCpu.set(cpu, `${name} ${event.task} ${event.pid}`);
  }

  result.pages.livePages = [...frames.values()].filter(Boolean).length;
  const totals = Object.keys(newSite())
    .filter((key) => key !== 'peakBytes')
    .map((key) => [key, Object.values(result.sites).reduce((sum, site) => sum + site[key], 0)]);
  return { ...result, slab: { ...Object.fromEntries(totals), unmatchedFrees } };
}

/** Lists of events over few addresses, so that they meet. `wide` adds addresses that need 64 bits. */
export function arbitraryEvents({ wide = true, maxLength = 300 } = {}) {
  const bases = wide ? [0xffff888000000000n, 0x1000n] : [0xc1000000n];
  const ptr = fc.oneof(
    {
      weight: 12,
      arbitrary: fc.tuple(fc.constantFrom(...bases), fc.bigInt(0n, 15n)).map(([base, slot]) => base + slot * 64n),
    },
    { weight: 3, arbitrary: fc.bigInt(1n, 7n).map((high) => high << (wide ? 56n : 28n)) },
    { weight: 1, arbitrary: fc.constant(0n) },
  );
  // Around the edge of a 65536-frame region, and not aligned.
  const pfn = fc
    .tuple(fc.constantFrom(1n, 0xfff0n, wide ? 1n << 40n : 0x80000n), fc.bigInt(0n, 40n))
    .map(([base, frame]) => base + frame);
  const order = fc.constantFrom(0, 0, 0, 1, 2, 3, 4, 5, 9);
  const site = fc.constantFrom('alpha', 'beta', 'gamma');
  const of = (maker, ...parts) => fc.tuple(...parts).map((values) => maker(...values));
  const body = fc.oneof(
    of(
      (name, address, size) => make.kmalloc(name, address, size - 3, size),
      site,
      ptr,
      fc.constantFrom(8, 64, 2 ** 31),
    ),
    of(make.cacheAlloc, site, ptr),
    of(make.kfree, ptr),
    of(make.cacheFree, ptr, fc.constantFrom('one', 'two')),
    of(make.pageAlloc, fc.oneof(pfn, pfn, pfn, fc.constant(0n)), order),
    of(make.pageFree, pfn, order),
    fc.oneof(of(make.batchedFree, pfn), of(make.fallback, pfn, fc.integer({ min: 0, max: 10 }), fc.constantFrom(0, 1))),
    of(make.refill, pfn, fc.constantFrom(0, 0, 1)),
    of(make.drain, pfn, fc.constantFrom(0, 0, 1)),
  );
  const task = fc.constantFrom(
    { task: 'cat', pid: 7 },
    { task: 'a [7] b: c', pid: 120 },
    { task: 'kfree: x=1-2', pid: 31234 },
  );
  const step = fc.tuple(
    body,
    task,
    fc.constantFrom(0, 0, 1, 300),
    fc.constantFrom(0, 0, 1, 30, 2500),
    fc.constantFrom(1, 1, 1, 4),
  );
  return fc.array(step, { minLength: 1, maxLength, size: 'max' }).map((steps) => {
    let time = 0;
    return steps.flatMap(([event, owner, cpu, pause, repeats]) =>
      Array.from({ length: repeats }, () => ({ ...event, ...owner, cpu, time: (time += pause) })),
    );
  });
}
