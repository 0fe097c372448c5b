// perf.data in file and pipe mode. The module decodes the kernel's records; perf's own come back here.
import { PerfRecord } from '../../../assembly/schema/perf';
import { type Bytes, NO_BYTES } from '../../shared/bytes';
import { Damage, InputError } from '../../shared/errors';
import { checkExpansion } from '../../source/expansion';
import type { Source } from '../../source/source';
import { ZstdStream } from '../../source/zstd';
import { Batcher, END_OF_TIME } from '../batcher';
import { Cursor, MAX_SECTION_BYTES } from '../cursor';
import { ReaderWasm } from '../reader-wasm';
import type { BinaryReading, Recording } from '../recording';
import { PerfHeader } from './perf-header';

const RECORD_HEADER_BYTES = 8;

/** Bytes that are waiting for the rest of their record. */
interface Backlog {
  bytes: Bytes;
  /** Bytes still to pass over: an AUX record's data. */
  skip: number;
}

class PerfRecords {
  private readonly outer: Backlog = { bytes: NO_BYTES, skip: 0 };
  private readonly inner: Backlog = { bytes: NO_BYTES, skip: 0 };
  /** All compressed records form one stream, and the records inside straddle them. */
  private zstd: ZstdStream | undefined;
  private packedBytes = 0;
  private plainBytes = 0;

  constructor(
    private readonly reader: ReaderWasm,
    private readonly header: PerfHeader,
    private readonly batcher: Batcher,
  ) {}

  get endsInsideRecord(): boolean {
    return this.outer.bytes.length > 0 || this.inner.bytes.length > 0;
  }

  push(chunk: Uint8Array): Promise<void> {
    return this.decode(chunk, this.outer);
  }

  dispose(): void {
    this.zstd?.dispose();
  }

  private async decode(chunk: Uint8Array, backlog: Backlog): Promise<void> {
    const skipped = Math.min(backlog.skip, chunk.length);
    backlog.skip -= skipped;
    const end = backlog.bytes.length + chunk.length - skipped;
    this.reader.write(backlog.bytes);
    this.reader.write(chunk.subarray(skipped), backlog.bytes.length);
    let at = this.decodeInput(0, end);
    // perf's own records need the input buffer, so the rest is set aside; it is nearly always a few bytes.
    const rest = this.reader.input(end).slice(at);
    for (at = 0; rest.length - at >= RECORD_HEADER_BYTES;) {
      const length = await this.readRecord(rest.subarray(at), backlog);
      if (length === 0) break;
      at += length;
    }
    backlog.skip += Math.max(0, at - rest.length);
    backlog.bytes = rest.subarray(at);
  }

  private decodeInput(from: number, to: number): number {
    return this.batcher.timed(() => this.reader.exports.decodePerfRecords(from, to));
  }

  /** The length of the records at the start of `bytes` that the module decodes; at least the first. */
  private kernelRecordsLength(view: DataView): number {
    const { littleEndian } = this.header;
    let at = 0;
    while (at + RECORD_HEADER_BYTES <= view.byteLength) {
      const size = view.getUint16(at + 6, littleEndian);
      if (
        this.reader.exports.isForCaller(view.getUint32(at, littleEndian)) !== 0 ||
        size < RECORD_HEADER_BYTES ||
        at + size > view.byteLength
      )
        break;
      at += size;
    }
    return at;
  }

  /** Handles what `bytes` starts with. Gives its length, or 0 when more is needed. */
  private async readRecord(bytes: Bytes, backlog: Backlog): Promise<number> {
    const { littleEndian } = this.header;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const type: PerfRecord = view.getUint32(0, littleEndian);
    const size = view.getUint16(6, littleEndian);
    if (size < RECORD_HEADER_BYTES) throw new Damage('a record has an impossible size');
    if (size > bytes.length) return 0;
    const body = bytes.subarray(RECORD_HEADER_BYTES, size);
    const cursor = Cursor.over(body, littleEndian);
    switch (type) {
      case PerfRecord.Attr: {
        await cursor.skip(4);
        const attrSize = await cursor.u32();
        this.header.defineAttr(body.subarray(0, attrSize), body.subarray(attrSize));
        return size;
      }
      case PerfRecord.TracingData: {
        const end = size + (await cursor.count('bytes of event formats', MAX_SECTION_BYTES / 8));
        if (end > bytes.length) return 0;
        await this.header.readTracingData(Cursor.over(bytes.subarray(size, end)));
        return end;
      }
      case PerfRecord.AuxTrace:
        return size + (await cursor.u64());
      case PerfRecord.Feature:
        await this.header.readFeatureRecord(cursor).catch(() => undefined);
        return size;
      case PerfRecord.Compressed:
      case PerfRecord.Compressed2:
        if (backlog === this.inner) throw new Damage('compressed data holds compressed data');
        await this.unpack(type === PerfRecord.Compressed ? body : await cursor.bytes(await cursor.u64()));
        return size;
      default: {
        const length = this.kernelRecordsLength(view);
        this.reader.write(bytes.subarray(0, length));
        this.decodeInput(0, length);
        return length;
      }
    }
  }

  private async unpack(packed: Bytes): Promise<void> {
    this.zstd ??= await ZstdStream.create();
    this.packedBytes += packed.length;
    for (const plain of this.zstd.push(packed)) {
      checkExpansion(this.packedBytes, (this.plainBytes += plain.length));
      await this.decode(plain, this.inner);
    }
  }
}

export async function* readPerfData(source: Source, batchEvents: number): BinaryReading {
  const reader = new ReaderWasm();
  const recording: Recording = { warnings: [] };
  const header = new PerfHeader(reader, recording);
  const batcher = new Batcher(reader, batchEvents);
  const records = new PerfRecords(reader, header, batcher);
  try {
    await header.read(source);
    let position = header.dataStart;
    for await (const chunk of source.read(header.dataStart, header.dataEnd)) {
      await records.push(chunk);
      position += chunk.length;
      const settled = reader.exports.perfSettledTime();
      if (settled < END_OF_TIME) yield* batcher.release(settled, source.position / source.wrapped.origin.size);
    }
    if (records.endsInsideRecord) throw new Damage(`it ends inside a record, at byte ${position}`);
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    const cure = 'Copy it again from where it was recorded.';
    if (!header.hasFormats) throw new InputError(`This perf.data cannot be read: ${error.message}. ${cure}`);
    recording.warnings.push(`This perf.data is damaged: ${error.message}. Only what comes before was read. ${cure}`);
  } finally {
    records.dispose();
  }
  yield* batcher.release(END_OF_TIME, 1);
  recording.statedLosses = reader.exports.perfLostSamples();
  recording.warnings.push(...source.warnings);
  return recording;
}
