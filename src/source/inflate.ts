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
import { type Chunks, KIB } from '../shared/bytes';
import { brokenContainer } from './expansion';

export type Deflated = 'gzip' | 'deflate' | 'deflate-raw';

const WINDOW_BITS: Record<Deflated, number> = { gzip: 31, deflate: 15, 'deflate-raw': -15 };
const NAMES: Record<Deflated, string> = { gzip: 'gzip', deflate: 'zlib', 'deflate-raw': 'zip' };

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
        // Zeros after a member are padding.
        if (format !== 'gzip' || chunk[stream.next_in] === 0) return;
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
