// per_cpu/cpu*/trace, as several files or joined end to end. A free on one CPU may then come before its allocation on
// another, so the CPUs are merged by time, as the kernel does for `trace`.
import { NO_CPU } from '../../../assembly/schema/limits';
import { type Chunks, KIB } from '../../shared/bytes';
import { sumOf } from '../../shared/lists';
import { collect } from '../../source/chunks';
import { type Origin, originOf, part, readOrigin } from '../../source/origin';
import { type Source, storedBlob } from '../../source/source';
import { blocksOfLines } from '../../source/text/lines';
import type { Head } from '../format';

/** `[003] d..1.   45.000100: `, or the latency layout's `-12     3d..1. 1500us!: ` */
const CPU_AND_TIME =
  /\[(\d{3,4})\][^:\n]{0,20}? (\d+(?:\.\d+)?): |-\d+ +(\d{1,4})[^\s\d]\S{3,7} +(\d+(?:\.\d+)?)(?:us.)?: /;
/** These speak of the event after them. */
const LOSS_OR_HEADER = /^#|^CPU:\d+ \[/;
/** Every CPU's file has this line, with the sums for all CPUs. */
const TOTALS = /^# (?:entries-in-buffer|latency:)/;
const BLOB_CHARACTERS = 8_000_000;
const SLICE_BYTES = 256 * KIB;

function cpuAndTime(line: string): { cpu: number; time: number } | undefined {
  const found = CPU_AND_TIME.exec(line);
  return found === null ? undefined : { cpu: Number(found[1] ?? found[3]), time: Number(found[2] ?? found[4]) };
}

export function cpusIn({ text }: Head): Set<number> {
  return new Set(text.split('\n').flatMap((line) => cpuAndTime(line)?.cpu ?? []));
}

/** Text that the browser keeps for us, on disk if need be. */
class Spool {
  private readonly blobs: Blob[] = [];
  private waiting = '';

  get isFull(): boolean {
    return this.waiting.length > BLOB_CHARACTERS;
  }

  add(text: string): void {
    this.waiting += text;
  }

  async flush(): Promise<Origin> {
    if (this.waiting !== '') this.blobs.push(await storedBlob(this.waiting));
    this.waiting = '';
    return originOf(new Blob(this.blobs));
  }
}

function linesIn(block: string): string[] {
  return block.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

/** The text of each CPU, in the order of their numbers; undefined when a CPU comes again after another. */
async function splitByCpu(sources: readonly Source[], advance: () => void): Promise<Origin[] | undefined> {
  const sections = new Map<number, Spool>();
  let hasTotals = false;
  let ahead = '';
  for (const source of sources) {
    let section: Spool | undefined;
    for await (const block of blocksOfLines(source.read())) {
      for (const line of linesIn(block)) {
        if (TOTALS.test(line) && hasTotals) continue;
        hasTotals ||= TOTALS.test(line);
        const cpu = cpuAndTime(line)?.cpu;
        if (cpu !== undefined && (section === undefined || sections.get(cpu) !== section)) {
          if (sections.has(cpu) || cpu >= NO_CPU) return undefined;
          await section?.flush();
          sections.set(cpu, (section = new Spool()));
        }
        ahead += line;
        if (section === undefined || (cpu === undefined && LOSS_OR_HEADER.test(line))) continue;
        section.add(ahead);
        ahead = '';
      }
      if (section?.isFull === true) await section.flush();
      advance();
    }
    section?.add(ahead);
    if (section !== undefined) ahead = '';
  }
  const ordered = [...sections].sort(([one], [other]) => one - other);
  return Promise.all(ordered.map(([, section]) => section.flush()));
}

/** An open stream for each of hundreds of CPUs would hold megabytes each. */
async function* inSlices(origin: Origin): Chunks {
  for (let at = 0; at < origin.size; at += SLICE_BYTES)
    yield await collect(readOrigin(part(origin, at, at + SLICE_BYTES)));
}

/** One CPU's events, each with the lines that belong to it. */
class Records {
  /** Of the next event to hand over. */
  private time = -Infinity;
  hasMore = true;
  private readonly blocks: AsyncGenerator<string, void>;
  private lines: string[] = [];
  private next = 0;
  private ahead = '';

  constructor(
    origin: Origin,
    private readonly rank: number,
  ) {
    this.blocks = blocksOfLines(inSlices(origin));
  }

  /** Ties go to the lower CPU. */
  comesAfter(other: Records): boolean {
    return this.time === other.time ? this.rank > other.rank : this.time > other.time;
  }

  get needsText(): boolean {
    return this.hasMore && this.next === this.lines.length;
  }

  async readOn(merged: Spool): Promise<void> {
    const block = await this.blocks.next();
    this.lines = block.done === true ? [] : linesIn(block.value);
    this.next = 0;
    this.hasMore = block.done !== true;
    // A file that was cut must not run into another CPU's line.
    if (!this.hasMore) merged.add(`${this.ahead}\n`);
  }

  /** Hands over lines up to the next event of another time, or to the end of the block. */
  take(merged: Spool): void {
    for (; this.next < this.lines.length; this.next++) {
      const line = this.lines[this.next];
      const time = cpuAndTime(line)?.time;
      if (time !== undefined && time !== this.time) return void (this.time = time);
      this.ahead += line;
      if (time === undefined && LOSS_OR_HEADER.test(line)) continue;
      merged.add(this.ahead);
      this.ahead = '';
    }
  }
}

/** The earliest is last. */
function enqueue(queue: Records[], records: Records): void {
  let [low, high] = [0, queue.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (queue[middle].comesAfter(records)) low = middle + 1;
    else high = middle;
  }
  queue.splice(low, 0, records);
}

/** Gives undefined when the text is not that of one CPU after another. `report` gets the share that is done. */
export async function mergeCpus(
  sources: readonly Source[],
  report: (share: number) => void,
): Promise<Origin | undefined> {
  const storedBytes = sumOf(sources, ({ wrapped }) => wrapped.origin.size);
  const sections = await splitByCpu(sources, () =>
    report(sumOf(sources, ({ position }) => position) / storedBytes / 2),
  );
  if (sections === undefined || (sections.length < 2 && sources.length < 2)) return undefined;
  const totalBytes = sumOf(sections, ({ size }) => size);
  const merged = new Spool();
  const queue = sections.map((section, rank) => new Records(section, rank)).reverse();
  for (let earliest = queue.pop(); earliest !== undefined; earliest = queue.pop()) {
    if (earliest.needsText) await earliest.readOn(merged);
    earliest.take(merged);
    if (earliest.hasMore) enqueue(queue, earliest);
    if (merged.isFull) report(0.5 + (await merged.flush()).size / totalBytes / 2);
  }
  return merged.flush();
}
