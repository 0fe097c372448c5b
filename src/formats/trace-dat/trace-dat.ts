// trace-cmd's trace.dat: reads every CPU of every instance side by side and merges them by time.
import { KIB } from '../../shared/bytes';
import { Damage, InputError } from '../../shared/errors';
import { descending, sumOf } from '../../shared/lists';
import type { Source } from '../../source/source';
import { Batcher, END_OF_TIME } from '../batcher';
import { blockBytesFor, type Cursor } from '../cursor';
import type { Lane } from '../format';
import { ReaderWasm } from '../reader-wasm';
import type { BinaryReading, Recording } from '../recording';
import { TraceDatFile } from './trace-dat-file';
import { type CpuData, TraceDatHeader } from './trace-dat-header';

const STEP_BYTES = 128 * KIB;
const MOST_STREAMS = 32_768;

/** Puts a CPU's pages into the reader's input, some at a time, and gives their length. */
type Steps = AsyncGenerator<number, void>;

interface CpuStream {
  readonly data: CpuData;
  readonly pages: Steps;
  /** No later event of this CPU is older. */
  reached: bigint;
}

/** trace-cmd compresses ten pages at a time; several such blocks make a step. */
async function* unpackedPages(file: TraceDatFile, cursor: Cursor, pageSize: number, reader: ReaderWasm): Steps {
  let length = 0;
  for (let blocks = await cursor.u32(); blocks > 0; blocks--) {
    const whole = length;
    try {
      await file.unpack(cursor, (plain) => {
        reader.write(plain, length);
        length += plain.length;
      });
    } catch (error) {
      yield whole;
      throw error;
    }
    if (length < STEP_BYTES && length % pageSize === 0 && blocks > 1) continue;
    yield length;
    length = 0;
  }
}

async function* pagesOf(file: TraceDatFile, cursor: Cursor, data: CpuData, reader: ReaderWasm): Steps {
  if (data.isCompressed) return yield* unpackedPages(file, cursor, data.pageSize, reader);
  const step = Math.max(STEP_BYTES, data.pageSize);
  for (let length; (length = await reader.writeAll(cursor.next(step))) > 0;) yield length;
  if (cursor.position < data.size) throw new Damage('the file is cut short');
}

async function readHeader(
  file: TraceDatFile,
  reader: ReaderWasm,
  recording: Recording,
  lane: Lane,
): Promise<CpuData[]> {
  const header = new TraceDatHeader(file, reader, recording, lane.index === 0);
  try {
    await header.read();
    const cpus = header.cpus.filter((data) => data.size > 0);
    const storedBytes = sumOf(cpus, ({ offset, size }) => Math.max(0, Math.min(size, file.origin.size - offset)));
    if (storedBytes > file.origin.size || cpus.length > MOST_STREAMS) throw new Damage('its CPUs claim the same data');
    return cpus;
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    throw new InputError(
      `This trace.dat cannot be read: ${error.message}. If the original is whole, copy it again; if trace-cmd itself ` +
        'can read this file, open the output of "trace-cmd report".',
    );
  }
}

/** Shares out the data evenly, the largest first. The instances of one CPU stay together, and so in their order. */
function cpusOfLane(all: readonly CpuData[], index: number, count: number): CpuData[] {
  const sizes = new Map<number, number>();
  for (const { cpu, size } of all) sizes.set(cpu, (sizes.get(cpu) ?? 0) + size);
  const loads = new Array<number>(count).fill(0);
  const own = new Set<number>();
  for (const [cpu, size] of descending([...sizes], ([, bytes]) => bytes)) {
    const lightest = loads.indexOf(Math.min(...loads));
    loads[lightest] += size;
    if (lightest === index) own.add(cpu);
  }
  return all.filter(({ cpu }) => own.has(cpu));
}

export async function* readTraceDat(source: Source, batchEvents: number, lane: Lane): BinaryReading {
  const file = new TraceDatFile(await source.spool());
  try {
    const recording = yield* readCpus(file, { warnings: [...source.warnings] }, batchEvents, lane);
    return lane.index === 0 ? recording : { warnings: [], incomplete: recording.incomplete };
  } finally {
    file.dispose();
  }
}

async function* readCpus(file: TraceDatFile, recording: Recording, batchEvents: number, lane: Lane): BinaryReading {
  const reader = new ReaderWasm();
  const allCpus = await readHeader(file, reader, recording, lane);
  // Frames are worked out from the pointers that a reader has seen, so two readers might not agree on them.
  const cpus = cpusOfLane(allCpus, lane.index, reader.exports.hasPagePointers() === 0 ? lane.count : 1);
  const blockBytes = blockBytesFor(file.origin, allCpus.length);
  // The size of compressed data leaves out its leading count.
  const cursors = cpus.map(({ offset, size, isCompressed }) =>
    file.cursor(offset, offset + size + (isCompressed ? 4 : 0), blockBytes),
  );
  const open: CpuStream[] = cpus.map((data, index) => ({
    data,
    pages: pagesOf(file, cursors[index], data, reader),
    reached: -END_OF_TIME,
  }));
  const totalBytes = sumOf(cpus, (data) => data.size);
  const batcher = new Batcher(reader, batchEvents);

  while (open.length > 0) {
    const behind = open.reduce((slowest, stream) => (stream.reached < slowest.reached ? stream : slowest));
    if (behind.reached < END_OF_TIME)
      yield* batcher.release(behind.reached, sumOf(cursors, (cursor) => cursor.position) / totalBytes);
    const { cpu, pageSize } = behind.data;
    const next = await behind.pages.next().catch((error: unknown) => {
      if (!(error instanceof Damage)) throw error;
      recording.incomplete ??= `CPU ${cpu}'s data stops early (${error.message})`;
      return undefined;
    });
    const length = next?.value;
    if (length === undefined) open.splice(open.indexOf(behind), 1);
    else behind.reached = batcher.timed(() => reader.exports.decodePages(length, pageSize, cpu, behind.reached));
  }
  yield* batcher.release(END_OF_TIME, 1);
  return recording;
}
