// xz: streams end to end, with zeros between. A stream is a header, blocks, an index and a footer.
// A block is a header that names its filters, LZMA2 chunks, padding to four bytes, and a checksum.
import { ChunkFault, MOST_PACKED_BYTES } from '../../../assembly/schema/lzma';
import { type Bytes, type Chunks, concat, hasAt, MIB, NO_BYTES } from '../../shared/bytes';
import { Damage } from '../../shared/errors';
import { viewOf } from '../../shared/wasm';
import { brokenContainer } from '../expansion';
import { type Filter, filterOf } from './filters';
import { createLzma, type Lzma } from './lzma-wasm';

export const XZ_MAGIC = '\xfd7zXZ\0';

const LZMA2 = 0x21;
const CRC32 = 1;
const CRC64 = 4;
const FOOTER_BYTES = 12;
/** Six times what xz -9 uses, and as much as one allocation in WASM leaves room for. */
const MOST_DICTIONARY_BYTES = 384 * MIB;
const UNPACK = 'Unpack it with xz -d, and open the result.';

const damaged = (): Damage => brokenContainer('xz', false);
const cutShort = (): Damage => brokenContainer('xz', true);

class Packed {
  position = 0;
  private waiting: Bytes = NO_BYTES;

  constructor(private readonly chunks: Chunks | Iterator<Bytes, void>) {}

  /** So many bytes, or all that are left; good until the next call. */
  async upTo(length: number): Promise<Bytes> {
    while (this.waiting.length < length) {
      const kept = this.waiting.slice();
      const next = await this.chunks.next();
      this.waiting = next.done === true ? kept : concat([kept, next.value]);
      if (next.done === true) break;
    }
    const taken = this.waiting.subarray(0, length);
    this.waiting = this.waiting.subarray(length);
    this.position += taken.length;
    return taken;
  }

  async exactly(length: number): Promise<Bytes> {
    const taken = await this.upTo(length);
    if (taken.length < length) throw cutShort();
    return taken;
  }

  async byte(): Promise<number> {
    return (await this.exactly(1))[0];
  }

  /** Chunks state their sizes less one, big-endian. */
  async size(): Promise<number> {
    const [high, low] = await this.exactly(2);
    return high * 256 + low + 1;
  }

  /** Seven bits a byte, the lowest first. */
  async number(): Promise<number> {
    for (let value = 0, bytes = 0; bytes < 9; bytes++) {
      const byte = await this.byte();
      value += (byte & 0x7f) * 128 ** bytes;
      if (byte < 0x80) return value;
    }
    throw damaged();
  }

  async align(): Promise<void> {
    await this.exactly((4 - (this.position % 4)) % 4);
  }
}

function addToChecksum(lzma: Lzma, bytes: Bytes): void {
  const { buffer } = lzma.memory;
  if (bytes.buffer === buffer) return lzma.addToChecksum(bytes.byteOffset, bytes.length);
  for (let at = 0; at < bytes.length; at += MOST_PACKED_BYTES) {
    const piece = bytes.subarray(at, at + MOST_PACKED_BYTES);
    new Uint8Array(buffer).set(piece, lzma.inputAddress());
    lzma.addToChecksum(lzma.inputAddress(), piece.length);
  }
}

function expectChecksum(lzma: Lzma, stored: Bytes): void {
  const value = stored.reduceRight((sum, byte) => (sum << 8n) | BigInt(byte), 0n);
  if (value !== BigInt.asUintN(64, lzma.checksum())) throw damaged();
}

/** A header ends in the CRC-32 of the rest. */
function checkHeader(lzma: Lzma, header: Bytes): void {
  lzma.beginChecksum(4);
  addToChecksum(lzma, header.subarray(0, -4));
  expectChecksum(lzma, header.subarray(-4));
}

/** Gives the filters to undo after LZMA2, in that order. */
async function readBlockHeader(lzma: Lzma, bytes: Bytes): Promise<Filter[]> {
  checkHeader(lzma, bytes);
  const header = new Packed([bytes.subarray(1)].values());
  const flags = await header.byte();
  // The block's two sizes may be stated.
  if ((flags & 0x40) !== 0) await header.number();
  if ((flags & 0x80) !== 0) await header.number();
  const filters: Filter[] = [];
  for (let left = flags & 3; left > 0; left--) {
    const filter = filterOf(await header.number(), await header.exactly(await header.number()));
    if (filter === undefined) throw new Damage(`The xz data has a filter for machine code that is not read. ${UNPACK}`);
    filters.unshift(filter);
  }
  if ((await header.number()) !== LZMA2 || (await header.number()) !== 1) throw damaged();
  const dictionary = await header.byte();
  lzma.beginBlock(Math.min((2 + (dictionary & 1)) * 2 ** ((dictionary >> 1) + 11), MOST_DICTIONARY_BYTES));
  return filters;
}

/**
 * A chunk's first byte: 0 ends the block; 1 and 2 are stored data, with and without a new dictionary; from 0x80 it is
 * LZMA, with a new state from 0xa0, new properties from 0xc0 and a new dictionary from 0xe0.
 */
async function* readChunks(lzma: Lzma, packed: Packed): Chunks {
  let [hasDictionary, hasProperties] = [false, false];
  for (let control = await packed.byte(); control !== 0; control = await packed.byte()) {
    const isStored = control <= 2;
    if (control === 1 || control >= 0xe0) {
      lzma.resetDictionary();
      [hasDictionary, hasProperties] = [true, false];
    }
    const size = (isStored ? 0 : (control & 0x1f) * 0x10000) + (await packed.size());
    const packedSize = isStored ? size : await packed.size();
    if (control >= 0xc0) hasProperties = lzma.setProperties(await packed.byte()) !== 0;
    if (!hasDictionary || (!isStored && (control < 0x80 || !hasProperties))) throw damaged();
    if (control >= 0xa0) lzma.resetState();
    const data = await packed.upTo(packedSize);
    viewOf(lzma.memory, lzma.inputAddress(), data.length).set(data);
    if (isStored) lzma.copyChunk(data.length);
    const made = isStored ? data.length : lzma.decodeChunk(data.length, size);
    yield viewOf(lzma.memory, lzma.outputEnd() - made, made);
    if (data.length < packedSize) throw cutShort();
    if (isStored || lzma.fault() === ChunkFault.None) continue;
    if (lzma.fault() === ChunkFault.Damaged) throw damaged();
    throw new Damage(`The xz data needs a dictionary over ${MOST_DICTIONARY_BYTES / MIB} MiB. ${UNPACK}`);
  }
}

/** After the magic. Of the checksums, the two CRCs are verified; SHA-256 is passed over. */
async function* readStream(lzma: Lzma, packed: Packed): Chunks {
  const flags = await packed.exactly(6);
  checkHeader(lzma, flags);
  const check = flags[1] & 0x0f;
  const checkBytes = check === 0 ? 0 : 4 << Math.floor((check - 1) / 3);
  const isVerified = check === CRC32 || check === CRC64;
  for (let words = await packed.byte(); words !== 0; words = await packed.byte()) {
    const filters = await readBlockHeader(lzma, concat([Uint8Array.of(words), await packed.exactly(words * 4 + 3)]));
    if (isVerified) lzma.beginChecksum(checkBytes);
    for await (const plain of filters.reduce((chunks, filter) => filter(chunks), readChunks(lzma, packed))) {
      if (isVerified) addToChecksum(lzma, plain);
      yield plain;
    }
    await packed.align();
    const stored = await packed.exactly(checkBytes);
    if (isVerified) expectChecksum(lzma, stored);
  }
  // The index has two sizes for each block, and a CRC-32.
  for (let sizes = 2 * (await packed.number()); sizes > 0; sizes--) await packed.number();
  await packed.align();
  if (!hasAt(await packed.exactly(4 + FOOTER_BYTES), 2 + FOOTER_BYTES, 'YZ')) throw damaged();
}

export async function* unxz(chunks: Chunks): Chunks {
  const lzma = createLzma();
  const packed = new Packed(chunks);
  try {
    for (let word = await packed.upTo(4); word.length > 0; word = await packed.upTo(4)) {
      if (word.every((byte) => byte === 0)) continue;
      if (!hasAt(concat([word, await packed.exactly(2)]), 0, XZ_MAGIC)) throw damaged();
      yield* readStream(lzma, packed);
    }
  } finally {
    await chunks.return();
  }
}
