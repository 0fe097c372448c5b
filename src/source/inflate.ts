import {
  Z_BUF_ERROR,
  Z_NO_FLUSH,
  Z_OK,
  Z_STREAM_END,
  zlibInflate,
  zlibInflateInit2,
  zlibInflateReset,
  ZStream,
} from 'pako';
import { type Bytes, type Chunks, KIB } from '../shared/bytes';
import { brokenContainer } from './expansion';

export type Deflated = 'gzip' | 'deflate' | 'deflate-raw';

const WINDOW_BITS: Record<Deflated, number> = { gzip: 31, deflate: 15, 'deflate-raw': -15 };
const NAMES: Record<Deflated, string> = { gzip: 'gzip', deflate: 'zlib', 'deflate-raw': 'zip' };

/** Streams may be joined end to end. Zeros after one are padding, and atrace may print a newline after its own. */
function beginsAnother(format: Deflated, nextByte: number): boolean {
  return format === 'gzip' ? nextByte !== 0 : format === 'deflate' && nextByte === 0x78;
}

const TRIAL_BYTES = 256;

/** The header is two bytes, which plain text may begin with too; so the data after it has to make sense as well. */
export function beginsZlibStream(head: Bytes): boolean {
  const [method, flags] = head;
  const needsDictionary = (flags & 0x20) !== 0;
  if ((method & 0x8f) !== 0x08 || (method * 256 + flags) % 31 !== 0 || needsDictionary) return false;
  if (flags < 0x20 || flags > 0x7e) return true;
  const stream = new ZStream();
  zlibInflateInit2(stream, WINDOW_BITS.deflate);
  const output = new Uint8Array(256 * KIB);
  const input = head.subarray(0, TRIAL_BYTES);
  Object.assign(stream, { input, next_in: 0, avail_in: input.length, output, next_out: 0, avail_out: output.length });
  const status = zlibInflate(stream, Z_NO_FLUSH);
  return status === Z_STREAM_END || (status === Z_OK && stream.next_out > 0);
}

/** Gives every byte before a fault, which the browser's own decoder does not; nor does it read a second gzip member. */
export async function* inflate(chunks: Chunks, format: Deflated): Chunks {
  const stream = new ZStream();
  zlibInflateInit2(stream, WINDOW_BITS[format]);
  stream.output = new Uint8Array(256 * KIB);
  let ended = false;
  for await (const chunk of chunks) {
    Object.assign(stream, { input: chunk, next_in: 0, avail_in: chunk.length });
    while (stream.avail_in > 0 || (stream.avail_out === 0 && !ended)) {
      if (ended) {
        if (!beginsAnother(format, chunk[stream.next_in])) return;
        zlibInflateReset(stream);
      }
      Object.assign(stream, { next_out: 0, avail_out: stream.output.length });
      const status = zlibInflate(stream, Z_NO_FLUSH);
      ended = status === Z_STREAM_END;
      yield stream.output.subarray(0, stream.next_out);
      if (!ended && status !== Z_OK && status !== Z_BUF_ERROR) throw brokenContainer(NAMES[format], false);
    }
  }
  if (!ended) throw brokenContainer(NAMES[format], true);
}
