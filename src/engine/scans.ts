// The engine module's scans as plain functions: arrays in, arrays out.
import { Family } from '../../assembly/schema/families';
import {
  BlockAt,
  Dimension,
  Flow,
  type Listing,
  Profile,
  PROFILE_BINS,
  RowAt,
  Tally,
  Total,
} from '../../assembly/schema/scans';
import { viewOf } from '../shared/wasm';
import type { EngineExports } from './engine-wasm';
import type { TimeRange } from './store';

/** Which rows count; the masks are described at selectRows() in assembly/query/selection.ts. */
export interface RowFilter extends TimeRange {
  readonly shapeNeeds?: Uint8Array;
  readonly stackOffers?: Uint8Array;
  readonly tasks?: Uint8Array;
  readonly cpu?: number;
}

/** Without a map, each id is its own group. */
export interface Grouping {
  readonly dimension: Dimension;
  readonly count: number;
  readonly map?: Int32Array;
  readonly stackMap?: Int32Array;
}

/** Equal-sized records of f64, one per group, bin or row. */
export class Records<Field extends number> {
  constructor(
    readonly values: Float64Array,
    readonly width: number,
  ) {}

  get count(): number {
    return this.values.length / this.width;
  }

  get(index: number, field: Field): number {
    return this.values[index * this.width + field];
  }

  column(field: Field): number[] {
    return Array.from({ length: this.count }, (_, index) => this.get(index, field));
  }

  sum(field: Field): number {
    let sum = 0;
    for (let at: number = field; at < this.values.length; at += this.width) sum += this.values[at];
    return sum;
  }
}

export class Scans {
  private borrowed: number[] = [];

  constructor(
    private readonly wasm: EngineExports,
    private readonly filter: RowFilter,
  ) {}

  totals(table: Family, grouping: Grouping): Records<Total> {
    return this.run(grouping, grouping.count, Total.Count, (results) => this.wasm.sumLifetimes(table, results, 0));
  }

  /** Totals, and for each group Profile.Count series of PROFILE_BINS four-byte values. */
  profiles(table: Family, grouping: Grouping): { totals: Records<Total>; profiles: ArrayBuffer } {
    const bytes = grouping.count * Profile.Count * PROFILE_BINS * 4;
    let profiles = new ArrayBuffer(0);
    const totals = this.run<Total>(grouping, grouping.count, Total.Count, (results) => {
      const at = this.reserve(bytes);
      this.wasm.sumLifetimes(table, results, at);
      profiles = this.copy(at, bytes);
    });
    return { totals, profiles };
  }

  /** Totals for the first `most` pointers. */
  totalsByAddress(most: number): { totals: Records<Total>; addresses: BigUint64Array } {
    let addresses = new BigUint64Array(0);
    const totals = this.run<Total>(undefined, most, Total.Count, (results) => {
      const at = this.reserve(most * 8);
      this.wasm.groupByAddress(at, most);
      this.wasm.sumLifetimes(Family.Slab, results, 0);
      addresses = new BigUint64Array(this.copy(at, most * 8));
    });
    return { totals, addresses };
  }

  peaks(grouping: Grouping): number[] {
    return this.run(grouping, grouping.count, 2, (results) => this.wasm.findPeaks(results)).column(1);
  }

  frees(table: Family, grouping: Grouping): Float64Array {
    return this.run(grouping, grouping.count, 1, (results) => this.wasm.countFrees(table, results)).values;
  }

  cpuPairs(table: Family, cpus: Grouping): Float64Array {
    return this.run(cpus, cpus.count, cpus.count, (results) => this.wasm.pairCpus(table, results, cpus.count)).values;
  }

  /** Record `group * bins + bin`. */
  timeline(table: Family, grouping: Grouping, bins: number): Records<Flow> {
    return this.run(grouping, grouping.count * bins, Flow.Count, (results) =>
      this.wasm.binLifetimes(table, results, bins),
    );
  }

  /** Record `group * bins + bin`. */
  tallies(grouping: Grouping, bins = 1): Records<Tally> {
    return this.run(grouping, grouping.count * bins, Tally.Count, (results) => this.wasm.tallyMarks(results, bins));
  }

  pageblocks(fallbacks: number): Records<BlockAt> {
    let found = 0;
    const { values } = this.run(
      undefined,
      fallbacks,
      BlockAt.Count,
      (results) => (found = this.wasm.findPageblocks(results)),
    );
    return new Records(values.subarray(0, found * BlockAt.Count), BlockAt.Count);
  }

  /** With a key, every row of that pointer or frame, whatever the filter. */
  listPage(
    table: Family,
    which: Listing,
    offset: number,
    limit: number,
    key?: bigint,
  ): { rows: Records<RowAt>; total: number } {
    let total = 0;
    this.wasm.listOnlyKey(key !== undefined, key ?? 0n);
    const { values } = this.run(
      undefined,
      limit,
      RowAt.Count,
      (results) => (total = this.wasm.listPage(table, results, which, offset, limit)),
    );
    return { rows: new Records(values.subarray(0, Math.max(0, total - offset) * RowAt.Count), RowAt.Count), total };
  }

  listFrom(table: Family, which: Listing, index: number, limit: number): Records<RowAt> {
    let found = 0;
    this.wasm.listOnlyKey(false, 0n);
    const { values } = this.run(
      undefined,
      limit,
      RowAt.Count,
      (results) => (found = this.wasm.listFrom(table, results, which, index, limit)),
    );
    return new Records(values.subarray(0, found * RowAt.Count), RowAt.Count);
  }

  private run<Field extends number>(
    grouping: Grouping | undefined,
    count: number,
    width: number,
    scan: (results: number) => unknown,
  ): Records<Field> {
    const { from, to, shapeNeeds, stackOffers, tasks, cpu = -1 } = this.filter;
    try {
      this.wasm.selectRows(from, to, this.lend(shapeNeeds), this.lend(stackOffers), this.lend(tasks), cpu);
      this.wasm.groupBy(
        grouping?.dimension ?? Dimension.Shape,
        this.lend(grouping?.map),
        this.lend(grouping?.stackMap),
      );
      const results = this.reserve(count * width * 8);
      scan(results);
      return new Records(new Float64Array(this.copy(results, count * width * 8)), width);
    } finally {
      for (const address of this.borrowed.splice(0)) this.wasm.dispose(address);
    }
  }

  private reserve(bytes: number): number {
    const address = this.wasm.allocate(bytes);
    this.borrowed.push(address);
    return address;
  }

  private lend(array: Uint8Array | Int32Array | undefined): number {
    if (array === undefined) return 0;
    const address = this.reserve(array.byteLength);
    viewOf(this.wasm.memory, address, array.byteLength).set(
      new Uint8Array(array.buffer, array.byteOffset, array.byteLength),
    );
    return address;
  }

  private copy(address: number, bytes: number): ArrayBuffer {
    return viewOf(this.wasm.memory, address, bytes).slice().buffer;
  }
}
