// Text as strings of whole lines, for the layers that work with patterns. Plain files never come this way.
import { type Bytes, type Chunks, decodeText, KIB } from '../../shared/bytes';

const NEWLINE = 0x0a;
const BLOCK_BYTES = 256 * KIB;

/** Gets whole lines, unless one is longer than a block. It may hold some back until its next call. */
export type Edit = (lines: string, isLast: boolean) => string;

const strictUtf8 = new TextDecoder('utf-8', { fatal: true });

/** One task's name in a legacy code page must not spoil the other lines. */
export function decodeLines(bytes: Bytes): string {
  try {
    return strictUtf8.decode(bytes);
  } catch {
    let text = '';
    for (let at = 0; at < bytes.length;) {
      const next = bytes.indexOf(NEWLINE, at) + 1 || bytes.length;
      text += decodeText(bytes.subarray(at, next));
      at = next;
    }
    return text;
  }
}

/** The cuts depend on the text alone and not on how it arrives, so reading it again gives the same. */
export async function* blocksOfLines(chunks: Chunks): AsyncGenerator<string, void> {
  const block = new Uint8Array(BLOCK_BYTES);
  let filled = 0;
  try {
    for await (const chunk of chunks) {
      for (let at = 0; at < chunk.length;) {
        const taken = chunk.subarray(at, at + BLOCK_BYTES - filled);
        block.set(taken, filled);
        at += taken.length;
        filled += taken.length;
        if (filled < BLOCK_BYTES) continue;
        const end = block.lastIndexOf(NEWLINE) + 1 || BLOCK_BYTES;
        yield decodeLines(block.subarray(0, end));
        block.copyWithin(0, end);
        filled -= end;
      }
    }
  } catch (error) {
    // What came before the damage still counts.
    yield decodeLines(block.subarray(0, filled));
    throw error;
  }
  yield decodeLines(block.subarray(0, filled));
}

export async function* editLines(chunks: Chunks, edit: Edit): Chunks {
  const encoder = new TextEncoder();
  try {
    for await (const lines of blocksOfLines(chunks)) yield encoder.encode(edit(lines, false));
  } catch (error) {
    yield encoder.encode(edit('', true));
    throw error;
  }
  yield encoder.encode(edit('', true));
}
