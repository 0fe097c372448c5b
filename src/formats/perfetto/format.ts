import type { Bytes } from '../../shared/bytes';
import type { BinaryFormat, Head } from '../format';
import { Packet, packetAt } from './packets';
import { readPerfetto } from './perfetto';
import { fieldAt } from './protobuf';

const PACKETS_TO_WALK = 4;

/** The numbers of a packet's fields, as far as they are at hand; undefined when they do not fill it exactly. */
function fieldNumbersIn(bytes: Bytes, at: number, end: number): number[] | undefined {
  const numbers: number[] = [];
  while (at < Math.min(end, bytes.length)) {
    const field = fieldAt(bytes, at);
    if (field === 'cut') break;
    if (field === 'broken' || field.end > end) return undefined;
    numbers.push(field.number);
    at = field.end;
  }
  return numbers;
}

/** The format has no magic, and a packet starts with the byte of a line break. So walk a few, and rule out text. */
function isPerfetto({ bytes, text }: Head): boolean {
  let hasKnownField = false;
  for (let at = 0, walked = 0; at < bytes.length && walked < PACKETS_TO_WALK; walked++) {
    const packet = packetAt(bytes, at);
    if (packet === 'cut') break;
    if (packet === 'broken') return false;
    const numbers = fieldNumbersIn(bytes, packet.start, packet.end);
    if (numbers === undefined) return false;
    hasKnownField ||= numbers.some((number) => number in Packet);
    at = packet.end;
  }
  // eslint-disable-next-line no-control-regex
  return hasKnownField && /[\x00-\x08\x0e-\x1a]/.test(text.slice(0, 1024));
}

export const PERFETTO: BinaryFormat = {
  name: 'perfetto',
  gives: 'events',
  reading: 'whole',
  recognises: isPerfetto,
  read: readPerfetto,
};
