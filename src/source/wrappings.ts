// Tells from a file's first bytes what it is wrapped in.
import { type Bytes, decodeAscii, hasAt, indexOfText } from '../shared/bytes';
import type { Layer } from './source';

function utf16Of(head: Bytes): Layer | undefined {
  if (hasAt(head, 0, '\xff\xfe')) return 'utf-16le';
  if (hasAt(head, 0, '\xfe\xff')) return 'utf-16be';
  const isAsciiAt = (parity: number): boolean =>
    head.length >= 16 &&
    head.subarray(0, 16).every((byte, at) => (at % 2 === parity ? byte >= 9 && byte < 127 : byte === 0));
  if (isAsciiAt(0)) return 'utf-16le';
  return isAsciiAt(1) ? 'utf-16be' : undefined;
}

function isZlibAt(head: Bytes, at: number): boolean {
  return head[at] === 0x78 && [0x01, 0x9c, 0xda].includes(head[at + 1]);
}

/** The outermost wrapping of content that begins with `head`, and has had the layers `inside` taken off. */
export function outerLayers(head: Bytes, inside: readonly Layer[]): Layer[] {
  if (hasAt(head, 0, '\x1f\x8b')) return ['gzip'];
  // The second form is a skippable frame, with which pzstd begins.
  if (hasAt(head, 0, '\x28\xb5\x2f\xfd') || (head[0] >> 4 === 5 && hasAt(head, 1, '\x2a\x4d\x18'))) return ['zstd'];
  if (hasAt(head, 0, '\xfd7zXZ\0')) return ['xz'];
  if (isZlibAt(head, 0)) return ['deflate'];
  const utf16 = utf16Of(head);
  if (utf16 !== undefined) return [utf16];
  // atrace -z:  chatter, `TRACE:\n`, a zlib stream.
  const markerAt = indexOfText(head, 'TRACE:\n');
  if (markerAt >= 0 && isZlibAt(head, markerAt + 7)) return [markerAt + 7, 'deflate'];
  const text = decodeAscii(head);
  if (/^\W*<(?:!doctype html|html)/i.test(text.slice(0, 256)) && !inside.includes('systrace')) return ['systrace'];
  return /\r[^\r]/.test(text) && !text.includes('\n') && !text.includes('\0') ? ['returns'] : [];
}
