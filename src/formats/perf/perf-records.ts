// One file's run of perf records. The module decodes the kernel's; perf's and simpleperf's own come back here.
import { PerfRecord } from '../../../assembly/schema/perf';
import { type Bytes, concat } from '../../shared/bytes';
import { Damage } from '../../shared/errors';
import { checkExpansion } from '../../source/expansion';
import { ZstdStream } from '../../source/zstd';
import type { Batcher } from '../batcher';
import { checkSectionSize, Cursor } from '../cursor';
import type { ReaderWasm } from '../reader-wasm';
import type { Recording } from '../recording';
import { Feature } from './perf-features';
import type { PerfHeader } from './perf-header';

/** u32 type, u16 misc, u16 size. */
export const RECORD_HEADER_BYTES = 8;
/** perf's record that announces the formats is no longer; simpleperf's holds them. */
const FORMATS_ANNOUNCEMENT_BYTES = 16;
const EVERY_THREAD = -1n;

/** What all the files of a recording share. */
export interface PerfReading {
  readonly reader: ReaderWasm;
  readonly header: PerfHeader;
  readonly batcher: Batcher;
  readonly recording: Recording;
}

/** Bytes that are waiting for the rest of their record. */
class Backlog {
  parts: Bytes[] = [];
  length = 0;
  /** The length of that record, where it is known to be long. Until it is reached the parts are only gathered. */
  needed = 0;
  /** Bytes still to pass over: an AUX record's data. */
  skip = 0;

  add(part: Bytes): void {
    this.parts.push(part);
    this.length += part.length;
  }

  take(): Bytes {
    const whole = concat(this.parts);
    this.parts = [];
    this.length = this.needed = 0;
    return whole;
  }
}

export class PerfRecords {
  private readonly outer = new Backlog();
  private readonly inner = new Backlog();
  /** simpleperf cuts a long record into pieces. */
  private readonly split = new Backlog();
  /** All compressed records form one stream, and the records inside straddle them. */
  private zstd: ZstdStream | undefined;
  private packedBytes = 0;
  private plainBytes = 0;

  constructor(private readonly reading: PerfReading) {}

  get endsInsideRecord(): boolean {
    return this.outer.length + this.inner.length + this.split.length > 0;
  }

  push(chunk: Bytes): Promise<void> {
    return this.decode(chunk, this.outer);
  }

  dispose(): void {
    this.zstd?.dispose();
    this.zstd = undefined;
  }

  private async decode(chunk: Bytes, backlog: Backlog): Promise<void> {
    const { reader } = this.reading;
    const fresh = chunk.subarray(backlog.skip);
    backlog.skip -= chunk.length - fresh.length;
    if (backlog.length + fresh.length < backlog.needed) return backlog.add(fresh.slice());
    const waiting = backlog.take();
    const end = waiting.length + fresh.length;
    reader.write(waiting);
    reader.write(fresh, waiting.length);
    const stop = this.decodeInput(end);
    // The other records need the input buffer, so the rest is set aside; it is nearly always a few bytes.
    const rest = reader.input(end).slice(stop);
    let at = 0;
    while (rest.length - at >= RECORD_HEADER_BYTES) {
      const length = await this.readRecord(rest.subarray(at), backlog);
      if (length === 0) break;
      at += length;
    }
    backlog.skip += Math.max(0, at - rest.length);
    backlog.add(rest.subarray(at));
  }

  private decodeInput(length: number): number {
    return this.reading.batcher.timed(() => this.reading.reader.exports.decodePerfRecords(0, length));
  }

  private headerAt(bytes: Bytes, at: number): { type: PerfRecord; size: number } {
    const { littleEndian } = this.reading.header;
    const view = new DataView(bytes.buffer, bytes.byteOffset + at, RECORD_HEADER_BYTES);
    const type: PerfRecord = view.getUint32(0, littleEndian);
    const upperSize = isSimpleperfRecord(type) ? view.getUint16(4, littleEndian) : 0;
    return { type, size: upperSize * 2 ** 16 + view.getUint16(6, littleEndian) };
  }

  /** Handles what `bytes` starts with. Gives its length, or 0 when more is needed. */
  private async readRecord(bytes: Bytes, backlog: Backlog): Promise<number> {
    const { reader, header } = this.reading;
    const { type, size } = this.headerAt(bytes, 0);
    const lacks = (length: number): boolean => {
      if (length > bytes.length) backlog.needed = checkSectionSize(length);
      return length > bytes.length;
    };
    if (size < RECORD_HEADER_BYTES) throw new Damage('a record has an impossible size');
    if (lacks(size)) return 0;
    if (reader.exports.isForCaller(type) === 0) return this.decodeKernelRecords(bytes);
    const body = bytes.subarray(RECORD_HEADER_BYTES, size);
    const cursor = Cursor.over(body, header.littleEndian);
    if (type === PerfRecord.AuxTrace) return size + (await cursor.u64());
    if (type === PerfRecord.TracingData && size <= FORMATS_ANNOUNCEMENT_BYTES) {
      const end = size + (await cursor.u32());
      if (lacks(end)) return 0;
      await header.features.read(Feature.Formats, Cursor.over(bytes.subarray(size, end)));
      return end;
    }
    if (type === PerfRecord.Compressed || type === PerfRecord.Compressed2) {
      if (backlog === this.inner) throw new Damage('compressed data holds compressed data');
      await this.unpack(type === PerfRecord.Compressed ? body : await cursor.borrow(await cursor.u64()));
    } else await this.readBody(type, body);
    return size;
  }

  /** Decodes the whole records at the start of `bytes` that are the module's; at least the first. Gives their length. */
  private decodeKernelRecords(bytes: Bytes): number {
    const { reader } = this.reading;
    let length = 0;
    while (length + RECORD_HEADER_BYTES <= bytes.length) {
      const { type, size } = this.headerAt(bytes, length);
      if (reader.exports.isForCaller(type) !== 0 || size < RECORD_HEADER_BYTES || length + size > bytes.length) break;
      length += size;
    }
    reader.write(bytes.subarray(0, length));
    this.decodeInput(length);
    return length;
  }

  private async readBody(type: PerfRecord, body: Bytes): Promise<void> {
    const { header, recording } = this.reading;
    const cursor = Cursor.over(body, header.littleEndian);
    switch (type) {
      case PerfRecord.Attr: {
        await cursor.skip(4);
        const attrBytes = await cursor.u32();
        return header.defineAttr(body.subarray(0, attrBytes), body.subarray(attrBytes));
      }
      case PerfRecord.Feature:
        return header.features.read(await cursor.u64(), cursor);
      case PerfRecord.ThreadMap:
        // u64 count, then (u64 pid, name).
        if ((await cursor.u64()) > 0 && BigInt.asIntN(32, await cursor.big()) !== EVERY_THREAD)
          header.features.scope.followsThreads = true;
        return;
      case PerfRecord.TracingData:
      case PerfRecord.SimpleperfTracingData:
        await cursor.skip(4);
        return header.features.read(Feature.Formats, cursor);
      case PerfRecord.KernelSymbols:
        recording.kallsyms = await cursor.bytes(await cursor.u32());
        return;
      case PerfRecord.Split:
        checkSectionSize(this.split.length + body.length);
        return this.split.add(body.slice());
      case PerfRecord.SplitEnd:
        return this.readJoined(this.split.take());
      default:
    }
  }

  private async readJoined(record: Bytes): Promise<void> {
    if (record.length < RECORD_HEADER_BYTES) throw new Damage('a record has an impossible size');
    const { type, size } = this.headerAt(record, 0);
    await this.readBody(type, record.subarray(RECORD_HEADER_BYTES, size));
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

function isSimpleperfRecord(type: PerfRecord): boolean {
  return type >= PerfRecord.FirstOfSimpleperf;
}
