import { type Bytes, type Chunks, decodeAscii, MIB, NO_BYTES } from '../shared/bytes';
import { Damage } from '../shared/errors';
import { collect } from '../source/chunks';

/** No header or section of a real file comes near this. */
export const MAX_SECTION_BYTES = 256 * MIB;

export function cutShort(): Damage {
  return new Damage('it ends in the middle of a structure');
}

/** Reads numbers and sized blocks from a stream. Memory follows the bytes that arrive, never a declared size. */
export class Cursor {
  position = 0;
  private current: Bytes = NO_BYTES;

  constructor(
    private readonly chunks: Chunks | Iterator<Bytes, void>,
    public littleEndian = true,
  ) {}

  static over(bytes: Bytes, littleEndian = true): Cursor {
    return new Cursor([bytes].values(), littleEndian);
  }

  /** Up to `most` bytes, good until the next call; none at the end. */
  async some(most: number): Promise<Bytes> {
    while (this.current.length === 0 && most > 0) {
      const next = await this.chunks.next();
      if (next.done === true) return NO_BYTES;
      this.current = next.value;
    }
    const taken = this.current.subarray(0, Math.min(most, this.current.length));
    this.current = this.current.subarray(taken.length);
    this.position += taken.length;
    return taken;
  }

  /** The next `length` bytes, or all that are left, as they arrive. */
  async *next(length: number): Chunks {
    for (let left = length; left > 0;) {
      const taken = await this.some(left);
      if (taken.length === 0) return;
      left -= taken.length;
      yield taken;
    }
  }

  /** The same in one piece. */
  upTo(length: number): Promise<Bytes> {
    return collect(this.next(length));
  }

  async bytes(length: number): Promise<Bytes> {
    if (length > MAX_SECTION_BYTES)
      throw new Damage(`it declares a block of ${length} bytes, past the limit of 256 MiB`);
    const taken = await this.upTo(length);
    if (taken.length < length) throw cutShort();
    return taken;
  }

  async skip(length: number): Promise<void> {
    for (let left = length; left > 0;) {
      const taken = (await this.some(left)).length;
      if (taken === 0) throw cutShort();
      left -= taken;
    }
  }

  async u8(): Promise<number> {
    return (await this.bytes(1))[0];
  }

  async u16(): Promise<number> {
    return (await this.view(2)).getUint16(0, this.littleEndian);
  }

  async u32(): Promise<number> {
    return (await this.view(4)).getUint32(0, this.littleEndian);
  }

  async big(): Promise<bigint> {
    return (await this.view(8)).getBigUint64(0, this.littleEndian);
  }

  /** For sizes and offsets. */
  async u64(): Promise<number> {
    return Number(await this.big());
  }

  async text(length: number): Promise<string> {
    return decodeAscii(await this.bytes(length));
  }

  async terminatedText(): Promise<string> {
    let text = '';
    for (let byte = await this.u8(); byte !== 0; byte = await this.u8()) {
      if ((text += String.fromCharCode(byte)).length > 4096) throw new Damage('a name in its header never ends');
    }
    return text;
  }

  /** A count of things that follow, refused when past all reason. */
  async count(what: string, most: number): Promise<number> {
    const count = await this.u32();
    if (count > most) throw new Damage(`it declares ${count} ${what}, past the limit of ${most}`);
    return count;
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  private async view(length: number): Promise<DataView> {
    return new DataView((await this.bytes(length)).buffer);
  }
}
