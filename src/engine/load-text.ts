// Text is cut anywhere and tokenized by a pool of readers. The pieces are joined in file order, and the records that
// a cut went through are put together and tokenized here.
import { transfer } from 'comlink';
import { MAX_LINE_BYTES } from '../../assembly/shared/layout';
import type { Reader } from '../readers/reader-service';
import { type TextPiece, TextReader } from '../readers/text-reader';
import { type Bytes, concat, MIB } from '../shared/bytes';
import { regrouped } from '../source/chunks';
import { part } from '../source/origin';
import type { Source } from '../source/source';
import { type Feed, joinFrom } from './feed';
import type { TextLines } from './text-lines';

/** Pieces asked of each reader and not yet joined; this is the back-pressure. */
const PIECES_AHEAD = 2;
const MOST_SEAM_BYTES = MIB;
const DECODED_PIECE_BYTES = 2 * MIB;
/** Opening a stream costs as much as reading several megabytes from it, so ranges are long. */
const RANGE_BYTES = { least: 2 * MIB, most: 32 * MIB };
const LEAST_RANGES_PER_READER = 4;

class Seams {
  private readonly reader = new TextReader();
  private parts: Bytes[] = [];
  private length = 0;
  /** Where the open seam starts in the text, and where the pieces so far end. */
  private start = 0;
  private position = 0;

  constructor(
    private readonly feed: Feed,
    private readonly lines: TextLines,
  ) {}

  add({ length, head, batch, tail }: TextPiece, reader: number): void {
    this.parts.push(head);
    this.length += head.length;
    const bodyStart = this.position + head.length;
    this.position += length;
    if (batch === undefined) return this.length > MOST_SEAM_BYTES ? this.shorten() : undefined;
    this.join(concat(this.parts), bodyStart);
    this.start = this.position - tail.length;
    joinFrom(this.feed, reader, batch);
    this.lines.noteBatch(bodyStart, this.start);
    this.parts = [tail];
    this.length = tail.length;
  }

  finish(): void {
    this.join(concat(this.parts), this.position);
  }

  /** Text without any event: joins its whole lines, and keeps of an endless one just enough to know it for that. */
  private shorten(): void {
    const text = concat(this.parts);
    const wholeLines = text.lastIndexOf(0x0a) + 1;
    if (wholeLines > 0) this.join(text.subarray(0, wholeLines), this.position - (text.length - wholeLines));
    this.parts = [text.slice(wholeLines, wholeLines + MAX_LINE_BYTES + 1)];
    this.length = this.parts[0].length;
  }

  private join(text: Bytes, end: number): void {
    this.feed.store.join(this.reader.readRecords(text).batch, this.feed.readers.length);
    this.lines.noteBatch(this.start, end);
    this.start = end;
  }
}

type Request = (reader: Reader) => Promise<TextPiece>;

/** Each reader reads its own ranges of a plain file, so no text passes between workers. */
function* rangeRequests(source: Source, pieceBytes: number): Generator<[Request, number]> {
  const { origin } = source.wrapped;
  for (let at = 0; at < origin.size; at += pieceBytes) {
    yield [(reader) => reader.readOrigin(part(origin, at, at + pieceBytes)), Math.min(at + pieceBytes, origin.size)];
  }
}

async function* decodedRequests(source: Source, pieceBytes: number): AsyncGenerator<[Request, number]> {
  const spare: Bytes[] = [];
  for await (const text of regrouped(source.read(), pieceBytes, () => spare.pop() ?? new Uint8Array(pieceBytes))) {
    const request: Request = async (reader) => {
      const piece = await reader.readText(transfer(text, [text.buffer]));
      spare.push(piece.spent);
      return piece;
    };
    yield [request, source.position];
  }
}

export async function loadText(source: Source, feed: Feed, lines: TextLines, pieceBytes?: number): Promise<void> {
  const evenShare = Math.ceil(source.wrapped.origin.size / feed.readers.length / LEAST_RANGES_PER_READER);
  const rangeBytes = Math.min(RANGE_BYTES.most, Math.max(RANGE_BYTES.least, evenShare));
  const allRequests = source.isPlain
    ? rangeRequests(source, pieceBytes ?? rangeBytes)
    : decodedRequests(source, pieceBytes ?? DECODED_PIECE_BYTES);
  const seams = new Seams(feed, lines);
  const pending: { piece: Promise<TextPiece>; reader: number; position: number }[] = [];
  const joinOldest = async (): Promise<void> => {
    const [{ piece, reader, position }] = pending.splice(0, 1);
    seams.add(await piece, reader);
    feed.advance(position / source.wrapped.origin.size, (await piece).busyMs);
  };
  let requests = 0;
  for await (const [request, position] of allRequests) {
    const reader = requests++ % feed.readers.length;
    const piece = request(feed.readers[reader]);
    // A failure is reported when its turn comes, or not at all if an earlier one ends the load.
    piece.catch(() => undefined);
    pending.push({ piece, reader, position });
    if (pending.length >= feed.readers.length * PIECES_AHEAD) await joinOldest();
  }
  while (pending.length > 0) await joinOldest();
  seams.finish();
}
