// What a perf.data says about its samples. File mode keeps it around the data; pipe mode sends it as records.
import type { Bytes } from '../../shared/bytes';
import { Damage, InputError } from '../../shared/errors';
import type { Source } from '../../source/source';
import { Cursor } from '../cursor';
import type { ReaderWasm } from '../reader-wasm';
import type { Recording } from '../recording';
import { Feature, PerfFeatures } from './perf-features';

const PIPE_HEADER_BYTES = 16;
const FILE_HEADER_BYTES = 104;
const FEATURE_BITS = 256;
const TRACEPOINT = 2;
const MOST_ATTRS = 65_536;
const LEAST_ATTR_BYTES = 64;
/** An (offset, size) pair. */
const PLACE_BYTES = 16;

/** Byte offsets in an attr. */
enum AttrAt {
  Type = 0,
  Config = 8,
  Period = 16,
  SampleType = 24,
  ReadFormat = 32,
  Flags = 40,
  End = 48,
}

enum AttrFlag {
  Frequency = 10,
  EnableOnExec = 12,
  Trailer = 18,
  WriteBackward = 27,
}

interface Place {
  readonly offset: number;
  readonly size: number;
}

async function readPlace(cursor: Cursor): Promise<Place> {
  return { offset: await cursor.u64(), size: await cursor.u64() };
}

function senselessAttrs(): Damage {
  return new Damage('its list of events makes no sense');
}

function formatsAreCutOff(): never {
  throw new Damage('it is cut short, and perf writes the event formats last');
}

/** The bits that are set, lowest first. The bitmap is made of the recording tool's longs. */
function featuresIn(bitmap: Bytes, littleEndian: boolean): Feature[] {
  // Some of the first 32 bits are always set, and a big-endian long of 8 bytes has them in its second half.
  const longBytes = bitmap.subarray(4, 8).some((byte) => byte !== 0) ? 8 : 4;
  const byteOf = (bit: number): number => (littleEndian ? bit >> 3 : (bit >> 3) ^ (longBytes - 1));
  const bits = Array.from({ length: FEATURE_BITS }, (_, bit) => bit);
  return bits.filter((bit) => (bitmap[byteOf(bit)] & (1 << (bit & 7))) !== 0);
}

export class PerfHeader {
  littleEndian = true;
  dataStart = PIPE_HEADER_BYTES;
  dataEnd = Infinity;
  hasTracepoints = false;
  readonly features: PerfFeatures;
  /** The ids of the tracepoints that were not recorded every time. */
  private readonly sampledEvents: number[] = [];

  constructor(
    private readonly reader: ReaderWasm,
    private readonly recording: Recording,
  ) {
    this.features = new PerfFeatures(reader, recording);
  }

  /** Magic, u64 size, u64 size of an attr, the places of the attrs, the data and the unused event types, features. */
  async read(source: Source): Promise<void> {
    const cursor = new Cursor(source.read(0, FILE_HEADER_BYTES));
    let attrBytes: number, attrs: Place, data: Place, features: Feature[];
    try {
      cursor.littleEndian = this.littleEndian = (await cursor.text(8)) === 'PERFILE2';
      this.reader.exports.setMachine(!this.littleEndian, 8);
      if ((await cursor.u64()) === PIPE_HEADER_BYTES) return;
      attrBytes = await cursor.u64();
      attrs = await readPlace(cursor);
      data = await readPlace(cursor);
      await cursor.skip(PLACE_BYTES);
      features = featuresIn(await cursor.bytes(FEATURE_BITS / 8), this.littleEndian);
    } finally {
      await cursor.close();
    }
    if (data.size === 0 && !features.includes(Feature.Folder)) {
      throw new InputError(
        'This perf.data is unfinished: perf was killed, or is still running, and writes the event formats last. ' +
          'End perf with Ctrl-C or SIGINT, or record to a pipe with "-o -", which can be read however it ends.',
      );
    }
    this.dataStart = data.offset;
    this.dataEnd = data.offset + data.size;
    await this.readAttrs(source, attrs, attrBytes);
    await this.readFeatures(source, features);
  }

  defineAttr(attr: Bytes, ids: Bytes): void {
    if (attr.length < Number(AttrAt.End)) throw senselessAttrs();
    const { exports } = this.reader;
    const view = new DataView(attr.buffer, attr.byteOffset);
    const word = (at: AttrAt): bigint => view.getBigUint64(at, this.littleEndian);
    const low = (at: AttrAt): number => Number(BigInt.asUintN(32, word(at)));
    // Big-endian compilers fill bit fields from the top.
    const has = (flag: AttrFlag): boolean =>
      ((word(AttrAt.Flags) >> BigInt(this.littleEndian ? flag : 63 - flag)) & 1n) === 1n;
    const isTracepoint = view.getUint32(AttrAt.Type, this.littleEndian) === TRACEPOINT;
    const idCount = ids.length >> 3;
    if (isTracepoint) {
      const { scope } = this.features;
      this.hasTracepoints = true;
      scope.startsWithCommand ||= has(AttrFlag.EnableOnExec);
      scope.overwrites ||= has(AttrFlag.WriteBackward);
      scope.buffers = Math.min(scope.buffers, idCount);
      if (has(AttrFlag.Frequency) || word(AttrAt.Period) > 1n) this.sampledEvents.push(low(AttrAt.Config));
    }
    const eventId = isTracepoint ? low(AttrAt.Config) : -1;
    exports.defineAttr(low(AttrAt.SampleType), low(AttrAt.ReadFormat), eventId, has(AttrFlag.Trailer));
    if (has(AttrFlag.WriteBackward)) exports.expectOverwriting();
    exports.expectBuffers(idCount);
    const idView = new DataView(ids.buffer, ids.byteOffset);
    for (let index = 0; index < idCount; index++)
      exports.defineAttrId(idView.getBigUint64(index * 8, this.littleEndian));
  }

  /** Once the formats are known, it can be told whether a sampled tracepoint is ours. */
  noteSampling(): void {
    if (this.sampledEvents.some((id) => this.reader.exports.hasFormat(id) !== 0))
      this.recording.incomplete ??= 'perf kept only a sample of the events (record with -c 1, and without -F)';
  }

  /** Each attr ends in the place of its ids. Both lie before the data, or after it when `perf inject` read a pipe. */
  private async readAttrs(source: Source, place: Place, attrBytes: number): Promise<void> {
    if (attrBytes < LEAST_ATTR_BYTES || place.size / attrBytes > MOST_ATTRS) throw senselessAttrs();
    const table = await this.bytesAt(source, place);
    const attrs: { attr: Bytes; ids: Place }[] = [];
    for (let end = attrBytes; end <= table.length; end += attrBytes) {
      const ids = await readPlace(Cursor.over(table.subarray(end - PLACE_BYTES, end), this.littleEndian));
      attrs.push({ attr: table.subarray(end - attrBytes, end), ids });
    }
    const places = attrs.map(({ ids }) => ids).filter(({ size }) => size > 0);
    const first = places.reduce((least, { offset }) => Math.min(least, offset), places.at(0)?.offset ?? 0);
    const end = places.reduce((most, { offset, size }) => Math.max(most, offset + size), first);
    if (places.reduce((sum, { size }) => sum + size, 0) > end - first) throw senselessAttrs();
    const allIds = await this.bytesAt(source, { offset: first, size: end - first });
    for (const { attr, ids } of attrs)
      this.defineAttr(attr, allIds.subarray(ids.offset - first, ids.offset - first + ids.size));
  }

  private bytesAt(source: Source, { offset, size }: Place): Promise<Bytes> {
    const cursor = new Cursor(source.read(offset, offset + size));
    return cursor.bytes(size).finally(() => cursor.close());
  }

  /** After the data comes one place for each feature. They are read in one pass, since the file may be compressed. */
  private async readFeatures(source: Source, features: readonly Feature[]): Promise<void> {
    const cursor = new Cursor(source.read(this.dataEnd), this.littleEndian);
    try {
      const sections: (Place & { feature: Feature })[] = [];
      for (const feature of features) {
        const place = await readPlace(cursor).catch(() => undefined);
        if (place !== undefined && feature in Feature) sections.push({ ...place, feature });
      }
      for (const { feature, offset, size } of sections.sort((one, other) => one.offset - other.offset)) {
        const gap = offset - this.dataEnd - cursor.position;
        if (gap < 0 || (await cursor.skipUpTo(gap)) < gap) continue;
        await this.features.read(feature, new Cursor(cursor.next(size), this.littleEndian));
      }
      if (features.includes(Feature.Formats) && !this.features.hasFormats) formatsAreCutOff();
    } finally {
      await cursor.close();
    }
  }
}
