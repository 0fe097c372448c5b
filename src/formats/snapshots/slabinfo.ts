import type { Collector, LineReader } from './collector';
import { bytesOf, RowTable } from './row-table';

/** `dentry  644  651  192  21  1 : tunables 0 0 0 : slabdata  31  31  0` */
const SLABINFO_ROW = /(?<!\S)(\S+)\s+(\d{1,15})\s+(\d{1,15})\s+(\d{1,9})\s+(\d{1,9})\s+(\d{1,9})\s*:\s*tunables/;
const SLAB_COUNTS = /slabdata\s+\d+\s+(\d{1,15})\s+\d/;
/** `grep -H` and `grep -n` put `slabinfo:` or `12:` against the name. A name of its own may begin with a colon. */
const GREP_PREFIX = /^(?:[^:]*(?:[/.]|slab|before|after)[^:]*:)?(?:\d+:)?(?=.)/i;

export class SlabinfoReader implements LineReader {
  readonly resembles = /: ?(?:tunables|slabdata) /;
  private readonly table: RowTable;
  private wasRowCut = false;

  constructor(private readonly collector: Collector) {
    this.table = new RowTable(collector, 'slabinfo');
  }

  read(line: string): boolean {
    const isRestOfRow = this.wasRowCut && /^[\s\d:]*(?:[slabdt]+[\s\d]*)?\d$/.test(line);
    this.wasRowCut = false;
    if (isRestOfRow) return true;
    if (line.includes('slabinfo - version')) {
      this.table.close();
      this.table.noteHeading();
      return true;
    }
    if (/<active_(?:objs|slabs)>/.test(line)) {
      this.table.close();
      return true;
    }
    return line.includes('tunables') && this.readRow(line);
  }

  close(): void {
    this.table.close();
  }

  private readRow(line: string): boolean {
    const row = SLABINFO_ROW.exec(line);
    if (row === null) return false;
    const [active, objects, objectSize, perSlab, pagesPerSlab] = row.slice(2).map(Number);
    if (perSlab === 0 || pagesPerSlab === 0) return false;
    // A terminal wraps or cuts the row before its count of slabs, which the count of objects gives as well.
    const counted = SLAB_COUNTS.exec(line)?.[1];
    this.wasRowCut = counted === undefined;
    const slabs = counted === undefined ? Math.ceil(objects / perSlab) : Number(counted);
    // Objects fill over half of a slab, so only one page size fits.
    this.collector.suggestPageSize(2 ** Math.ceil(Math.log2((objectSize * perSlab) / pagesPerSlab)));
    const name = row[1].replace(GREP_PREFIX, '');
    const prefix = line.slice(0, row.index + row[1].length - name.length);
    this.table.add(this.collector.holder(name), { pages: slabs * pagesPerSlab, objects: active }, prefix);
    return true;
  }
}

/** `328160  80830  24%    0.50K  10255       32    164080K kmalloc-512` */
const SLABTOP_ROW =
  /(?<!\d)\d+\s+(\d{1,15})\s+\d+%\s+[\d.,]+\s?[KMB]i?\s+\d+\s+\d+\s+(\d{1,15}(?:[.,]\d+)?)([KMGT]?)i?B?\s+(\S+)/;
const SLABTOP_SUMMARY = /Active \/ Total \w+ \(% used\)|Minimum \/ Average \/ Maximum Object/;

export class SlabtopReader implements LineReader {
  readonly resembles = /\d%\s+\d+[.,]\d\dK\s|OBJS\s+ACTIVE\s+USE/;
  private readonly table: RowTable;

  constructor(private readonly collector: Collector) {
    this.table = new RowTable(collector, 'slabtop');
  }

  read(line: string): boolean {
    if (/OBJS\s+ACTIVE\s+USE/.test(line) || SLABTOP_SUMMARY.test(line)) {
      this.table.close();
      return true;
    }
    const row = line.includes('%') ? SLABTOP_ROW.exec(line) : null;
    if (row === null) return false;
    const [, active, size, unit, name] = row;
    const amount = { bytes: bytesOf(size, unit), objects: Number(active) };
    this.table.add(this.collector.holder(name), amount, line.slice(0, row.index));
    return true;
  }

  close(): void {
    this.table.close();
  }
}
