// Layers that turn saved text back into the bytes that the tracer wrote.
import { type Bytes, type Chunks, concat, indexOfText, NO_BYTES } from '../shared/bytes';

export async function* fromUtf16(chunks: Chunks, encoding: 'utf-16le' | 'utf-16be'): Chunks {
  const decoder = new TextDecoder(encoding);
  const encoder = new TextEncoder();
  for await (const chunk of chunks) yield encoder.encode(decoder.decode(chunk, { stream: true }));
}

export async function* returnsToNewlines(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield chunk.map((byte) => (byte === 0x0d ? 0x0a : byte));
}

const BLOCK_START = 'class="trace-data"';
const BLOCK_END = '</script>';

/** The text inside each `<script class="trace-data" type="application/text">` of a systrace page. */
export async function* systraceBlocks(chunks: Chunks): Chunks {
  const marks = [BLOCK_START, '>', BLOCK_END];
  let awaited = 0;
  let rest: Bytes = NO_BYTES;
  for await (const chunk of chunks) {
    rest = concat([rest, chunk]);
    for (let at = indexOfText(rest, marks[awaited]); at >= 0; at = indexOfText(rest, marks[awaited])) {
      if (marks[awaited] === BLOCK_END) yield concat([rest.subarray(0, at), Uint8Array.of(0x0a)]);
      rest = rest.subarray(at + marks[awaited].length);
      awaited = (awaited + 1) % marks.length;
    }
    // The next mark may straddle the chunk's end.
    const settled = Math.max(0, rest.length - BLOCK_START.length);
    if (marks[awaited] === BLOCK_END) yield rest.subarray(0, settled);
    rest = rest.subarray(settled);
  }
  if (marks[awaited] === BLOCK_END) yield rest;
}
