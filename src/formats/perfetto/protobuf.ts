// Protobuf's wire format, for the few packets that are not events. assembly/formats/perfetto/wire.ts describes it.
import { type Bytes, decodeText, NO_BYTES } from '../../shared/bytes';

const VARINT = 0;
export const BYTES = 2;
const FIXED_LENGTHS: Partial<Record<number, number>> = { 1: 8, 5: 4 };
const LONGEST_VARINT = 10;

/** The tag of a field, and its value or length. */
export interface FieldHead {
  readonly number: number;
  readonly type: number;
  /** A varint's value, exact up to 2^53. */
  readonly value: number;
  /** Where the field's bytes lie, perhaps past the end of what is at hand. They are empty for a varint. */
  readonly start: number;
  readonly end: number;
}

/** The bytes end before the head does, or make no sense as one. */
export type Failure = 'cut' | 'broken';

function varintAt(bytes: Bytes, from: number): { value: number; end: number } | Failure {
  let value = 0;
  for (let at = from, scale = 1; at < from + LONGEST_VARINT; at++, scale *= 128) {
    if (at >= bytes.length) return 'cut';
    value += (bytes[at] & 0x7f) * scale;
    if (bytes[at] < 0x80) return { value, end: at + 1 };
  }
  return 'broken';
}

export function fieldAt(bytes: Bytes, at: number): FieldHead | Failure {
  const tag = varintAt(bytes, at);
  if (typeof tag === 'string') return tag;
  const [number, type] = [Math.floor(tag.value / 8), tag.value % 8];
  const fixedLength = FIXED_LENGTHS[type];
  if (number === 0 || (type !== VARINT && type !== BYTES && fixedLength === undefined)) return 'broken';
  if (fixedLength !== undefined) return { number, type, value: 0, start: tag.end, end: tag.end + fixedLength };
  const next = varintAt(bytes, tag.end);
  if (typeof next === 'string') return next;
  if (type === VARINT) return { number, type, value: next.value, start: next.end, end: next.end };
  return { number, type, value: 0, start: next.end, end: next.end + next.value };
}

/** No message that we look into has nearly so many fields; the rest of one that does counts as damage. */
const MOST_FIELDS = 2 ** 20;

/** A message taken apart as far as it makes sense. An absent field reads as 0, or as empty. */
export class Message {
  readonly isWhole: boolean;
  private readonly fields: FieldHead[] = [];

  constructor(private readonly source: Bytes) {
    let at = 0;
    while (at < source.length && this.fields.length < MOST_FIELDS) {
      const field = fieldAt(source, at);
      if (typeof field === 'string' || field.end > source.length) break;
      this.fields.push(field);
      at = field.end;
    }
    this.isWhole = at === source.length;
  }

  has(number: number): boolean {
    return this.last(number) !== undefined;
  }

  number(number: number): number {
    return this.last(number)?.value ?? 0;
  }

  bytes(number: number): Bytes {
    const field = this.last(number);
    return field === undefined ? NO_BYTES : this.source.subarray(field.start, field.end);
  }

  text(number: number): string {
    return textOf(this.bytes(number));
  }

  texts(number: number): string[] {
    return this.repeated(number).map(textOf);
  }

  message(number: number): Message {
    return new Message(this.bytes(number));
  }

  *messages(number: number): Generator<Message> {
    for (const bytes of this.repeated(number)) yield new Message(bytes);
  }

  private last(number: number): FieldHead | undefined {
    return this.fields.findLast((field) => field.number === number);
  }

  private repeated(number: number): Bytes[] {
    return this.fields
      .filter((field) => field.number === number)
      .map(({ start, end }) => this.source.subarray(start, end));
  }
}

/** The texts that we use are names. */
const LONGEST_TEXT = 128;

function textOf(bytes: Bytes): string {
  return decodeText(bytes.subarray(0, LONGEST_TEXT));
}
