// unreferenced object 0xffff88800802f000 (size 32):
//   comm "cat", pid 90, jiffies 4294906184 (age 12.340s)
//   hex dump (first 32 bytes):
//     30 e4 20 81 ...
//   backtrace (crc ab2e6ff9):
//     [<00000000deadbeef>] single_open+0x3d/0xb0
import { addTo, type Collector, type LineReader } from './collector';
import { frameIn, MOST_FRAMES } from './frames';
import type { Frame, Holding, Moment } from './snapshot';

const OBJECT = /unreferenced object (?:\(\w+\) )?(\S+) \(size (\d{1,15})\)/;
const TASK = /comm\s*["“].*["”], pid \d+(?:, jiffies (\d+))?/;
const BACKTRACE = /backtrace(?: \(crc \w+\))?:/;
/** syzkaller's line before each record, and the frames that it adds for inlined functions. */
const ADDED_LINE = /BUG: memory leak$| \[inline\]$/;
/** The kernel prints two; wrapping and quoting can make more of them. */
const MOST_DUMP_LINES = 8;
const MOST_REMEMBERED = 1_000_000;
/** Each reading of the file lists the earlier objects again, oldest first. */
const FIRST_OBJECTS = 8;

interface LeakedObject {
  /** The address and the time of birth. */
  identity: string;
  readonly bytes: number;
  readonly prefix: string;
  readonly frames: Frame[];
  dumpLinesLeft: number;
}

export class KmemleakReader implements LineReader {
  readonly resembles = /unreferenced object /;
  private holdings = new Map<string, Holding>();
  /** Each object's place in the snapshot. */
  private readonly places = new Map<string, number>();
  private object: LeakedObject | undefined;
  private time: Moment | undefined;

  constructor(private readonly collector: Collector) {}

  read(line: string): boolean {
    const heading = line.includes('unreferenced') ? OBJECT.exec(line) : null;
    if (heading !== null) {
      this.closeObject();
      const prefix = line.slice(0, heading.index);
      this.object = { identity: heading[1], bytes: Number(heading[2]), prefix, frames: [], dumpLinesLeft: 0 };
      return true;
    }
    if (ADDED_LINE.test(line)) return true;
    if (this.object === undefined || line === '') return false;
    if (this.readInto(this.object, line)) return true;
    // A stray line before the stack does not cost the object its stack.
    if (this.object.frames.length > 0) this.closeObject();
    return false;
  }

  close(): void {
    this.closeObject();
    this.closeSnapshot();
  }

  private readInto(object: LeakedObject, line: string): boolean {
    if (BACKTRACE.test(line)) {
      object.dumpLinesLeft = 0;
      return true;
    }
    // The dump is kernel memory. Its lines are passed over unread, so that none can reach an export.
    if (object.dumpLinesLeft > 0) {
      object.dumpLinesLeft--;
      return true;
    }
    if (line.includes('hex dump (')) {
      object.dumpLinesLeft = MOST_DUMP_LINES;
      return true;
    }
    const frame = frameIn(line);
    if (frame !== undefined) {
      if (object.frames.length < MOST_FRAMES) object.frames.push(frame);
      return true;
    }
    const task = TASK.exec(line);
    if (task !== null) object.identity += ` ${task[1]}`;
    return task !== null;
  }

  private closeObject(): void {
    if (this.object === undefined) return;
    const { identity, bytes, prefix, frames } = this.object;
    this.object = undefined;
    // Hidden addresses read alike, and so tell no object from another.
    const place = /^0x0*[1-9a-f]/.test(identity) ? this.places.get(identity) : undefined;
    if (place !== undefined && place >= FIRST_OBJECTS) return;
    if (place !== undefined) this.closeSnapshot();
    if (this.holdings.size === 0) this.time = this.collector.timeOf('kmemleak', prefix);
    if (this.places.size < MOST_REMEMBERED) this.places.set(structuredClone(identity), this.places.size);
    addTo(this.holdings, this.collector.holder('', frames), { bytes, objects: 1 });
  }

  private closeSnapshot(): void {
    if (this.holdings.size === 0) return;
    this.collector.add({ layout: 'kmemleak', time: this.time, holdings: this.holdings, isWhole: true });
    this.holdings = new Map();
    this.places.clear();
  }
}
