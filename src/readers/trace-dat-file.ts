// The stored pieces of a trace.dat: its byte order, and in version 7 its sections and compression.
import { type Bytes, type Chunks } from '../shared/bytes';
import { Damage } from '../shared/errors';
import { between, collect } from '../source/chunks';
import { checkExpansion } from '../source/expansion';
import { inflateExactly } from '../source/inflate';
import { type Origin, part, readOrigin } from '../source/origin';
import { unzstd } from '../source/zstd';
import { Cursor, MAX_SECTION_BYTES } from './cursor';

export const SECTION_HEADER_BYTES = 16;

export interface SectionHeader {
  readonly id: number;
  readonly isCompressed: boolean;
  readonly size: number;
}

/** Reads whole blocks, so that hundreds of CPUs can be read side by side with no stream left open. */
async function* readBlocks(origin: Origin, blockBytes: number): Chunks {
  for (let at = 0; at < origin.size; at += blockBytes)
    yield await collect(readOrigin(part(origin, at, at + blockBytes)));
}

// eslint-disable-next-line @typescript-eslint/require-await
async function* once(bytes: Bytes): Chunks {
  yield bytes;
}

export class TraceDatFile {
  littleEndian = true;
  compression = 'none';
  private packedBytes = 0;
  private plainBytes = 0;

  constructor(readonly origin: Origin) {}

  cursor(from: number, to = Infinity, blockBytes = 2 ** 20): Cursor {
    return new Cursor(readBlocks(part(this.origin, from, to), blockBytes), this.littleEndian);
  }

  /** u16 id, u16 flags, u32 name, u64 size. */
  async sectionHeader(at: number): Promise<SectionHeader> {
    const cursor = this.cursor(at, at + SECTION_HEADER_BYTES);
    const id = await cursor.u16();
    const isCompressed = ((await cursor.u16()) & 1) !== 0;
    await cursor.skip(4);
    return { id, isCompressed, size: await cursor.u64() };
  }

  async sectionBody(at: number): Promise<Cursor> {
    const { isCompressed, size } = await this.sectionHeader(at);
    const cursor = this.cursor(at + SECTION_HEADER_BYTES, at + SECTION_HEADER_BYTES + size, 8 * 2 ** 20);
    return isCompressed ? Cursor.over(await this.unpack(cursor), this.littleEndian) : cursor;
  }

  /** u32 packed size, u32 plain size, data. */
  async unpack(cursor: Cursor): Promise<Bytes> {
    const packedSize = await cursor.u32();
    const plainSize = await cursor.count('bytes in a compressed block', MAX_SECTION_BYTES);
    const packed = once(await cursor.bytes(packedSize));
    checkExpansion((this.packedBytes += packedSize), (this.plainBytes += plainSize));
    const chunks = this.compression === 'zstd' ? unzstd(packed) : inflateExactly(packed, 'deflate');
    const plain = await collect(between(chunks, 0, plainSize + 1)).catch(() => undefined);
    if (plain?.length !== plainSize) throw new Damage('a compressed block is damaged');
    return plain;
  }
}
