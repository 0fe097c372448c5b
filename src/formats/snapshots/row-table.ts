// Rows of slabinfo, slabtop or allocinfo, cut into snapshots.
import { addTo, type Collector } from './collector';
import type { Amount, Holder, Holding, MemoryLayout, Moment } from './snapshot';

interface Row {
  readonly holder: Holder;
  readonly amount: Partial<Amount>;
  readonly prefix: string;
}

const MOST_WAITING_ROWS = 100_000;
const LOOK_AHEAD = { least: 4, most: 64 };
/** Nobody asks `head` or `grep` for so many. */
const ROWS_OF_A_WHOLE_TABLE = 100;

/**
 * A loop may append one table after another with neither a heading nor a date, and then only a name that comes
 * again shows the seam. But names also repeat within one table, so a repeat is a seam only if the rows after it repeat too.
 */
export class RowTable {
  private rows: Row[] = [];
  private hasHeading = false;
  private firstTime: Moment | undefined;

  constructor(
    private readonly collector: Collector,
    private readonly layout: MemoryLayout,
  ) {}

  get length(): number {
    return this.rows.length;
  }

  /** The file's own first line was seen, which `grep` would have taken away. */
  noteHeading(): void {
    this.hasHeading = true;
  }

  add(holder: Holder, amount: Partial<Amount>, prefix: string): void {
    if (this.rows.length === 0) this.firstTime = this.collector.timeOf(this.layout, prefix);
    this.rows.push({ holder, amount, prefix });
    if (this.rows.length < MOST_WAITING_ROWS) return;
    const rest = this.emitUpToLastSeam();
    if (rest === 0) this.close();
    else this.rows = this.rows.slice(rest);
  }

  close(): void {
    if (this.rows.length === 0) return;
    this.emit(this.rows.slice(this.emitUpToLastSeam()));
    this.rows = [];
  }

  /** Gives the index of the first row that is left. */
  private emitUpToLastSeam(): number {
    let start = 0;
    const seen = new Set<Holder>();
    this.rows.forEach(({ holder, prefix }, index) => {
      if (seen.has(holder) && this.isSeam(start, index, seen)) {
        this.emit(this.rows.slice(start, index));
        this.firstTime = this.collector.timeOf(this.layout, prefix);
        start = index;
        seen.clear();
      }
      seen.add(holder);
    });
    return start;
  }

  private isSeam(start: number, index: number, seen: ReadonlySet<Holder>): boolean {
    const reach = Math.min(seen.size, LOOK_AHEAD.most);
    const ahead = this.rows.slice(index, index + Math.max(reach, LOOK_AHEAD.least)).map((row) => row.holder);
    const repeats = ahead.filter((holder) => seen.has(holder));
    const areMostlyRepeats = this.hasHeading
      ? repeats.length > Math.max(1, ahead.length / 2)
      : repeats.length >= ahead.length / 2;
    return areMostlyRepeats && (ahead[0] === this.rows[start].holder || new Set(repeats).size >= reach / 2);
  }

  private emit(rows: readonly Row[]): void {
    const holdings = new Map<string, Holding>();
    for (const { holder, amount } of rows) addTo(holdings, holder, amount);
    const isWhole = this.hasHeading || rows.length >= ROWS_OF_A_WHOLE_TABLE;
    this.collector.add({ layout: this.layout, time: this.firstTime, holdings, isWhole });
    this.hasHeading = false;
  }
}

/** `4096`, or `2.8M` and `45Mi` as numfmt and slabtop write. Some locales have a decimal comma. */
export function bytesOf(number: string, unit: string): number {
  const power = unit === '' ? 0 : 'KMGT'.indexOf(unit[0].toUpperCase()) + 1;
  return Math.round(Number(number.replace(',', '.')) * 1024 ** power);
}
