// Layers that turn saved text back into the bytes that the tracer wrote.
import { type Bytes, type Chunks, concat, hasAt, indexOfText, NO_BYTES } from '../../shared/bytes';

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

const EQUALS = 0x3d;

function hexValue(byte: number): number {
  return parseInt(String.fromCharCode(byte), 16);
}

/** `=3D` is a byte, and `=` at a line's end joins the next line to it. Any other `=` stands for itself. */
export async function* fromQuotedPrintable(chunks: Chunks): Chunks {
  let rest: Bytes = NO_BYTES;
  for await (const chunk of chunks) {
    const text = concat([rest, chunk]);
    let [at, length] = [0, 0];
    while (at < text.length && (text[at] !== EQUALS || at + 2 < text.length)) {
      if (text[at] !== EQUALS) text[length++] = text[at++];
      else if (hasAt(text, at, '=\n')) at += 2;
      else if (hasAt(text, at, '=\r\n')) at += 3;
      else {
        const byte = hexValue(text[at + 1]) * 16 + hexValue(text[at + 2]);
        text[length++] = Number.isNaN(byte) ? EQUALS : byte;
        at += Number.isNaN(byte) ? 1 : 3;
      }
    }
    rest = text.slice(at);
    yield text.subarray(0, length);
  }
  if (!hasAt(rest, 0, '=\n')) yield rest;
}

/** The spaces, hyphens and invisible marks of web pages. `\xa0` is what decodeText() makes of a legacy code page's. */
export function plainSpaces(lines: string): string {
  return lines
    .replace(/[\u00a0\u2000-\u200a\u202f\u3000]|\\xa0/g, ' ')
    .replace(/[\u00ad\u200b\u2060\ufeff]/g, '')
    .replace(/[\u2010\u2011]/g, '-');
}
