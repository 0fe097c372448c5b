// buddyinfo and pagetypeinfo.
import { MAX_ORDER } from '../../../assembly/schema/limits';
import type { Collector, LineReader } from './collector';
import type { BlockSnapshot, ZoneName } from './snapshot';

/** `Node 0, zone  DMA32  30  5  22 ...` or `Node  0, zone  DMA32, type  Movable  4  >100000  6 ...` */
const ROW = /Node\s+(\d{1,4}),\s*zone\s+(\w+)(?:,\s*type\s+(\w+))?((?:\s+>?\d{1,15})+)$/;
const BLOCKS_HEADING = /Number of (blocks type|mixed blocks)((?:\s+\w+)+)$/;
/** pagetypeinfo's table of pageblocks has buddyinfo's form, but no kernel has so many types or so few orders. */
const FEWEST_ORDERS = 8;
const MOST_ROWS = 20_000;

function words(text: string): string[] {
  return text.trim().split(/\s+/);
}

function isSameZone(one: ZoneName, other: ZoneName): boolean {
  return one.node === other.node && one.zone === other.zone;
}

export class FreeBlocksReader implements LineReader {
  readonly resembles = /Node\s+\d+,\s*zone\s+\w+[,\s]+\w/;
  private snapshot: BlockSnapshot | undefined;
  private readonly listed = new Set<string>();
  /** The heading of the table of pageblocks that is being read. */
  private table: { readonly isMixed: boolean; readonly types: readonly string[] } | undefined;
  /** These two lines come before the rows that tell whether a new snapshot begins. */
  private pageblockOrder: number | undefined;

  constructor(private readonly collector: Collector) {}

  read(line: string): boolean {
    const row = line.includes('zone') ? ROW.exec(line) : null;
    if (row !== null) return this.readRow(row, line.slice(0, row.index));
    const order = /Page block order:\s*(\d\d?)$/.exec(line);
    if (order !== null && Number(order[1]) <= MAX_ORDER) {
      this.pageblockOrder = Number(order[1]);
      this.open('pagetypeinfo', line.slice(0, order.index)).pageblockOrder ??= this.pageblockOrder;
      return true;
    }
    const heading = BLOCKS_HEADING.exec(line);
    if (heading === null) return /Pages per block:|Free pages count per migrate type/.test(line);
    this.table = { isMixed: heading[1] === 'mixed blocks', types: words(heading[2]) };
    this.open('pagetypeinfo', line.slice(0, heading.index)).migrateTypes = this.table.types;
    return true;
  }

  close(): void {
    if (this.snapshot !== undefined) this.collector.add(structuredClone(this.snapshot));
    this.snapshot = undefined;
    this.table = undefined;
    this.listed.clear();
  }

  private open(layout: BlockSnapshot['layout'], prefix: string): BlockSnapshot {
    if (this.snapshot !== undefined && this.snapshot.layout !== layout) this.closeKeepingTable();
    const pageblockOrder = layout === 'pagetypeinfo' ? this.pageblockOrder : undefined;
    this.snapshot ??= {
      layout,
      time: this.collector.timeOf(layout, prefix),
      lists: [],
      pageblocks: [],
      pageblockOrder,
    };
    return this.snapshot;
  }

  private closeKeepingTable(): void {
    const { table } = this;
    this.close();
    this.table = table;
  }

  private readRow(row: RegExpExecArray, prefix: string): boolean {
    const zone = { node: Number(row[1]), zone: row[2] };
    const type = row.at(3) ?? null;
    // The kernel stops counting at 100,000, and prints `>100000`.
    const counts = words(row[4].replaceAll('>', '')).map(Number);
    if (type === null && counts.length === this.table?.types.length) return this.readPageblocks(zone, counts, prefix);
    if (counts.length < FEWEST_ORDERS || counts.length > MAX_ORDER + 1) return false;
    const key = `${zone.node} ${zone.zone} ${type}`;
    if (this.listed.has(key) || this.listed.size === MOST_ROWS) this.close();
    this.open(type === null ? 'buddyinfo' : 'pagetypeinfo', prefix).lists.push({ ...zone, type, blocks: counts });
    this.listed.add(key);
    return true;
  }

  private readPageblocks(zone: ZoneName, counts: readonly number[], prefix: string): boolean {
    const { pageblocks } = this.open('pagetypeinfo', prefix);
    if (this.table === undefined || pageblocks.length > MOST_ROWS) return false;
    for (const [index, type] of this.table.types.entries()) {
      const known = pageblocks.findIndex((other) => isSameZone(other, zone) && other.type === type);
      if (!this.table.isMixed)
        pageblocks[known < 0 ? pageblocks.length : known] = { ...zone, type, count: counts[index], mixed: null };
      else if (known >= 0) pageblocks[known].mixed = counts[index];
    }
    return true;
  }
}
