// From chunks of bytes to clean lines.
import { MAX_LINE_BYTES } from '../../../assembly/schema/limits';
import type { Bytes, Chunks } from '../../shared/bytes';

export const NEWLINE = 0x0a;

// eslint-disable-next-line no-control-regex
const COLOUR = /\x1b(?:\[[0-9;?]*[A-Za-z]|\(B)/g;
/** Byte-order marks, the spaces of web pages, and what becomes of those in a legacy code page. */
const ODD_SPACE = /[\0\u00a0\u2002\u2003\u2007\u200b\u202f\ufeff\ufffd]/g;
/** rsyslog writes `#012` for a newline within a message. */
const LINE_END = /\n|#012/;

const decoder = new TextDecoder();

/** Without what terminals and web pages add, and without space at their ends. */
export function linesOf(text: string): string[] {
  const lines = text.replace(COLOUR, '').replace(ODD_SPACE, ' ').split(LINE_END);
  if (lines.at(-1) === '') lines.pop();
  return lines.map((line) => line.trimEnd());
}

export function linesIn(bytes: Uint8Array): string[] {
  return linesOf(decoder.decode(bytes));
}

/** The same bytes in pieces that end with a line. Each is good until the next is asked for. */
export async function* wholeLines(chunks: Chunks, onOverlong: () => void): Chunks {
  let buffer: Bytes = new Uint8Array(0);
  let kept = 0;
  for await (const chunk of chunks) {
    if (buffer.length < kept + chunk.length) {
      const larger = new Uint8Array(MAX_LINE_BYTES + chunk.length);
      larger.set(buffer.subarray(0, kept));
      buffer = larger;
    }
    buffer.set(chunk, kept);
    const filled = kept + chunk.length;
    const lastNewline = chunk.lastIndexOf(NEWLINE);
    const end = lastNewline < 0 ? 0 : kept + lastNewline + 1;
    if (end > 0) yield buffer.subarray(0, end);
    kept = filled - end;
    if (kept <= MAX_LINE_BYTES) buffer.copyWithin(0, end, filled);
    else {
      kept = 0;
      onOverlong();
    }
  }
  if (kept > 0) yield buffer.subarray(0, kept);
}
