// What a perf.data says about its samples. File mode keeps it around the data; pipe mode sends it as records.
import type { Bytes } from '../../shared/bytes';
import { Damage } from '../../shared/errors';
import type { Source } from '../../source/source';
import { Cursor } from '../cursor';
import type { ReaderWasm } from '../reader-wasm';
import type { Recording } from '../recording';
import { TracingData } from '../tracing-data/tracing-data';

const PIPE_HEADER_BYTES = 16;
const TRACEPOINT = 2;
const FEATURE_FORMATS = 1;
const FEATURE_OS_RELEASE = 4;
const FREQUENCY_BIT = 10;
const ON_EXEC_BIT = 12;
const TRAILER_BIT = 18;
const BACKWARD_BIT = 27;
const MOST_ATTRS = 65_536;

const ONE_COMMAND =
  'perf recorded one command and not the whole system. What other tasks and RCU freed is missing, and looks like a leak. Record with -a.';

export class PerfHeader {
  littleEndian = true;
  dataStart = PIPE_HEADER_BYTES;
  dataEnd = Infinity;
  hasFormats = false;

  constructor(
    private readonly reader: ReaderWasm,
    private readonly recording: Recording,
  ) {}

  /** Magic, u64 size, u64 size of an attr, then (offset, size) of the attrs, the data and the unused event types. */
  async read(source: Source): Promise<void> {
    const cursor = new Cursor(source.read());
    let features: bigint;
    try {
      cursor.littleEndian = this.littleEndian = (await cursor.text(8)) === 'PERFILE2';
      this.reader.exports.setMachine(!this.littleEndian, 8);
      if ((await cursor.u64()) === PIPE_HEADER_BYTES) return;
      const attrSize = await cursor.u64();
      const [attrsStart, attrsSize] = [await cursor.u64(), await cursor.u64()];
      this.dataStart = await cursor.u64();
      this.dataEnd = this.dataStart + (await cursor.u64());
      await cursor.skip(16);
      features = await cursor.big();
      if (attrSize < 64 || attrsSize / attrSize > MOST_ATTRS) throw new Damage('its list of events makes no sense');
      await cursor.close();
      await this.readAttrs(source, attrsStart, attrsSize, attrSize);
    } finally {
      await cursor.close();
    }
    if (this.dataEnd === this.dataStart) throw new Damage('perf was stopped before it could finish the file');
    await this.readFeatures(source, features);
  }

  /** u32 type, u32 size, u64 config, u64 period, u64 sample type, u64 read format, u64 flags. */
  defineAttr(attr: Bytes, ids: Bytes): void {
    if (attr.length < 48) throw new Damage('its list of events makes no sense');
    const view = new DataView(attr.buffer, attr.byteOffset);
    const word = (at: number): bigint => view.getBigUint64(at, this.littleEndian);
    // Big-endian compilers fill bit fields from the top.
    const flag = (bit: number): boolean => ((word(40) >> BigInt(this.littleEndian ? bit : 63 - bit)) & 1n) === 1n;
    const isTracepoint = view.getUint32(0, this.littleEndian) === TRACEPOINT;
    if (isTracepoint && (flag(FREQUENCY_BIT) || word(16) > 1n)) {
      this.recording.incomplete = 'perf kept only a sample of the events (record with -c 1, and without -F)';
    }
    const { warnings } = this.recording;
    if (isTracepoint && flag(ON_EXEC_BIT) && !warnings.includes(ONE_COMMAND)) warnings.push(ONE_COMMAND);
    this.reader.exports.defineAttr(
      Number(word(24) & 0xffffffffn),
      Number(word(32) & 0xffn),
      isTracepoint,
      flag(TRAILER_BIT),
    );
    this.reader.exports.expectBuffers(flag(BACKWARD_BIT) ? 0 : ids.length >> 3);
    const idView = new DataView(ids.buffer, ids.byteOffset);
    for (let at = 0; at + 8 <= ids.length; at += 8)
      this.reader.exports.defineAttrId(idView.getBigUint64(at, this.littleEndian));
  }

  async readTracingData(cursor: Cursor): Promise<void> {
    const tracing = new TracingData(this.reader, this.recording);
    await tracing.readPreamble(cursor);
    await tracing.readBlocks(cursor);
    tracing.nameTask(0, new TextEncoder().encode('swapper'));
    this.hasFormats = true;
  }

  /** A feature record of pipe mode: u64 feature, then its data. */
  async readFeatureRecord(cursor: Cursor): Promise<void> {
    if ((await cursor.u64()) === FEATURE_OS_RELEASE) await this.readRelease(cursor);
  }

  private async readRelease(cursor: Cursor): Promise<void> {
    this.recording.kernel = (await cursor.text(Math.min(await cursor.u32(), 64))).split('\0')[0];
  }

  /** Each attr is followed by the (offset, size) of its ids, which lie before the data too. */
  private async readAttrs(source: Source, start: number, size: number, attrSize: number): Promise<void> {
    const cursor = new Cursor(source.read(0, Math.max(this.dataStart, start + size)));
    const head = await cursor.bytes(Math.max(this.dataStart, start + size)).finally(() => cursor.close());
    let idBytes = 0;
    for (let at = start; at + attrSize <= start + size; at += attrSize) {
      const place = Cursor.over(head.subarray(at + attrSize - 16, at + attrSize), this.littleEndian);
      const [idsAt, idsSize] = [await place.u64(), await place.u64()];
      if ((idBytes += idsSize) > head.length) throw new Damage('its list of events makes no sense');
      this.defineAttr(head.subarray(at, at + attrSize), head.subarray(idsAt, idsAt + idsSize));
    }
  }

  /** After the data comes one (offset, size) per feature bit. */
  private async readFeatures(source: Source, features: bigint): Promise<void> {
    const cursor = new Cursor(source.read(this.dataEnd), this.littleEndian);
    const seek = (offset: number): Promise<void> => cursor.skip(offset - this.dataEnd - cursor.position);
    // A 32-bit big-endian perf leaves the first 32 bits in the upper half.
    const bits = Number(((features & 0xffffffffn) === 0n ? features >> 32n : features) & 0x1fn);
    try {
      const offsets = new Map<number, number>();
      for (let feature = 1; feature <= FEATURE_OS_RELEASE && (bits & (1 << FEATURE_FORMATS)) !== 0; feature++) {
        if ((bits & (1 << feature)) === 0) continue;
        offsets.set(feature, await cursor.u64().catch(formatsAreCutOff));
        await cursor.skip(8);
      }
      const [formatsAt, releaseAt] = [offsets.get(FEATURE_FORMATS), offsets.get(FEATURE_OS_RELEASE)];
      if (formatsAt === undefined) return;
      await seek(formatsAt);
      await this.readTracingData(cursor);
      if (releaseAt === undefined) return;
      // The kernel's name is only a label; a file that ends before it is still whole.
      await seek(releaseAt)
        .then(() => this.readRelease(cursor))
        .catch(() => undefined);
    } finally {
      await cursor.close();
    }
  }
}

function formatsAreCutOff(): never {
  throw new Damage('it is cut short, and perf writes the event formats last');
}
