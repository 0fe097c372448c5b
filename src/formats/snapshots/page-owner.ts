// Page allocated via order 0, mask 0xcc0(GFP_KERNEL), pid 7, tgid 7 (comm), ts 123456 ns
// PFN 0x1a2b type Unmovable Block 13 type Movable Flags 0x200(slab|node=0|zone=1)
//  pipe_write+0x10/0x80
// Slab cache page
import { MAX_ORDER } from '../../../assembly/schema/limits';
import type { Bytes } from '../../shared/bytes';
import { addTo, type Collector, type LineReader } from './collector';
import { frameIn, MOST_FRAMES } from './frames';
import { PageOwnerWasm } from './page-owner-wasm';
import type { Frame, Holder, Holding, Moment } from './snapshot';

const HEADING = /Page allocated via order (\d{1,2}),/;
const ALLOCATED_AT = /(?:^|,? )ts (\d{1,19}) ns/;
const PFN = /PFN (0x[0-9a-f]{1,13}|\d{1,15}) /;
/** How page_owner_sort heads a group: `12 times:`, `12 times, 48 pages:` or `12 times, 48 pages, PID 7:`. */
const GROUP = /(?:^|[>\]:])\s*(\d{1,15}) times(?:, (\d{1,15}) pages)?(?:,.*)?:$/;
/** Nothing, or only a log's prefix or a mail's marks. */
const BLANK = /(?:^|[>:]|\d\])$/;
const REMARK = /Page has been migrated|Slab cache page|Charged (?:\(via objcg\) )?to |handle: -?\d+$/;
/** A dump lists frames in rising order. Fewer than so many in a row may be chance, in a list put together by hand. */
const RISING_FRAMES = 16;

interface PageRecord {
  readonly pages: number;
  readonly objects: number;
  readonly frames: Frame[];
  readonly isGroup: boolean;
  readonly prefix: string;
  hasHeading: boolean;
  order: number;
  pfn?: number;
  nanoseconds?: number;
  /** Some ways of pasting put a blank line after every line. */
  isDoubleSpaced: boolean;
}

class Dump {
  readonly holdings = new Map<string, Holding>();
  firstPfn: number | undefined;
  lastPfn = -1;
  risingFrames = 0;
  /** When the youngest page was allocated, which is about when the dump was made. */
  nanoseconds = 0;

  constructor(readonly time: Moment | undefined) {}

  isFollowedBy(pfn: number): boolean {
    return pfn === this.firstPfn || (pfn < this.lastPfn && this.risingFrames >= RISING_FRAMES);
  }
}

/** Reads any record line by line. Runs of records as the kernel wrote them go to `readRecords`, which is much faster. */
export class PageOwnerReader implements LineReader {
  readonly resembles = /Page allocated via order /;
  private dump: Dump | undefined;
  private record: PageRecord | undefined;
  private wasm: PageOwnerWasm | undefined;
  private readonly holderOfStack = new Map<number, { holder: Holder; strays: string[] }>();

  constructor(private readonly collector: Collector) {}

  read(line: string): boolean {
    const heading = line.includes('Page allocated') ? HEADING.exec(line) : null;
    if (heading !== null) return this.readHeading(line, heading);
    const group = line.endsWith(':') ? GROUP.exec(line) : null;
    if (group !== null) {
      this.openRecord(line.slice(0, group.index), { objects: Number(group[1]), pages: Number(group.at(2) ?? 0) });
      return true;
    }
    if (this.record !== undefined && this.readInto(this.record, line)) return true;
    return this.dump !== undefined && REMARK.test(line);
  }

  /** Reads whole records from `from`, where one begins, and gives the offset of the first that is left for `read`. */
  readRecords(bytes: Bytes, from: number, to: number): number {
    if (this.record?.isGroup === true) return from;
    this.closeRecord();
    const { dump } = this;
    if (dump === undefined || dump.risingFrames < RISING_FRAMES) return from;
    this.wasm ??= new PageOwnerWasm();
    const run = this.wasm.readRecords(bytes, from, to, dump.lastPfn);
    dump.lastPfn = run.lastPfn;
    dump.nanoseconds = Math.max(dump.nanoseconds, run.nanoseconds);
    return run.end;
  }

  close(): void {
    this.closeRecord();
    this.closeDump();
  }

  private readHeading(line: string, heading: RegExpExecArray): boolean {
    const order = Number(heading[1]);
    const awaiting = this.record?.hasHeading === false && this.record.frames.length === 0 ? this.record : undefined;
    if (order > MAX_ORDER) {
      this.closeRecord();
      return false;
    }
    const record = awaiting ?? this.openRecord(line.slice(0, heading.index));
    record.hasHeading = true;
    record.order = order;
    this.readTime(record, line);
    return true;
  }

  private readTime(record: PageRecord, line: string): boolean {
    const time = ALLOCATED_AT.exec(line);
    if (time !== null) record.nanoseconds = Number(time[1]);
    return time !== null;
  }

  private readInto(record: PageRecord, line: string): boolean {
    const pfn = line.includes('PFN ') ? PFN.exec(line) : null;
    const frame = pfn === null ? (frameIn(line) ?? this.handleIn(record, line)) : undefined;
    if (pfn !== null) record.pfn ??= Number(pfn[1]);
    else if (frame !== undefined && record.frames.length < MOST_FRAMES) record.frames.push(frame);
    if (pfn !== null || frame !== undefined) return true;

    if (BLANK.test(line)) {
      record.isDoubleSpaced ||= record.pfn === undefined && record.frames.length === 0;
      if (!record.isDoubleSpaced) this.closeRecord();
      return false;
    }
    const isOver = record.frames.length > 0 ? REMARK.test(line) : !record.hasHeading;
    if (isOver) this.closeRecord();
    // The time ends a long heading, which a terminal may have wrapped.
    return record.frames.length === 0 && this.readTime(record, line);
  }

  /** Newer kernels can be told to print a stack's number in its place. */
  private handleIn({ frames }: PageRecord, line: string): Frame | undefined {
    const handle = frames.length === 0 ? /handle: (-?\d{1,10})$/.exec(line) : null;
    if (handle === null) return undefined;
    this.collector.warn('Its pages have handles in place of stacks. Save page_owner with stacks to learn the owners.');
    return { function: `handle ${handle[1]}`, module: null };
  }

  private openRecord(prefix: string, group?: { objects: number; pages: number }): PageRecord {
    this.closeRecord();
    const isGroup = group !== undefined;
    const counts = group ?? { objects: 1, pages: 0 };
    this.record = { ...counts, isGroup, prefix, frames: [], hasHeading: false, order: 0, isDoubleSpaced: false };
    return this.record;
  }

  private closeRecord(): void {
    if (this.record === undefined) return;
    const { pages, objects, order, frames, pfn, nanoseconds = 0, isGroup, hasHeading, prefix } = this.record;
    this.record = undefined;
    // Prose can have a line "3 times:" too.
    if (!hasHeading && frames.length === 0) return this.collector.skip(`${prefix} ${objects} times:`, false);
    const place = isGroup ? undefined : pfn;
    if (place !== undefined && this.dump?.isFollowedBy(place) === true) this.closeDump();
    const dump = (this.dump ??= new Dump(this.collector.timeOf('page_owner', prefix)));
    dump.risingFrames = place !== undefined && place < dump.lastPfn ? 1 : dump.risingFrames + Number(!isGroup);
    dump.firstPfn ??= place;
    dump.lastPfn = place ?? dump.lastPfn;
    if (!isGroup) dump.nanoseconds = Math.max(dump.nanoseconds, nanoseconds);
    addTo(dump.holdings, this.collector.holder('', frames), {
      objects,
      pages: pages > 0 ? pages : objects * 2 ** order,
    });
  }

  private closeDump(): void {
    if (this.dump === undefined) return;
    const { holdings, time, nanoseconds } = this.dump;
    this.dump = undefined;
    for (const { stack, lines, pages, records } of this.wasm?.takeSums() ?? []) {
      const { holder, strays } = this.holderOfStack.get(stack) ?? this.parseStack(stack, lines());
      for (const line of strays) this.collector.skip(line, true, records);
      addTo(holdings, holder, { pages, objects: records });
    }
    const seconds = nanoseconds / 1e9;
    const youngest: Moment = { clock: 'uptime', seconds, text: `${seconds.toFixed(3)} s` };
    this.collector.add({
      layout: 'page_owner',
      time: time ?? (seconds > 0 ? youngest : undefined),
      holdings,
      isWhole: true,
    });
  }

  private parseStack(stack: number, lines: readonly string[]): { holder: Holder; strays: string[] } {
    const frames: Frame[] = [];
    const strays: string[] = [];
    for (const line of lines) {
      const frame = frameIn(line);
      if (frame !== undefined) frames.push(frame);
      else if (line !== '') strays.push(line);
    }
    const parsed = { holder: this.collector.holder('', frames.slice(0, MOST_FRAMES)), strays };
    this.holderOfStack.set(stack, parsed);
    return parsed;
  }
}
