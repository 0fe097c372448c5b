import { XzReadableStream } from 'xz-decompress';
import { type Bytes, type Chunks, MIB } from '../shared/bytes';
import { Damage, InputError, messageOf } from '../shared/errors';
import { brokenContainer } from './expansion';
import { chunksOf } from './origin';

/** Copies in pieces of at most `pieceBytes`, which bounds what a decoder can make of one piece. */
function streamOf(chunks: Chunks, pieceBytes: number): ReadableStream<Bytes> {
  return new ReadableStream({
    async pull(controller) {
      let next = await chunks.next();
      while (next.done !== true && next.value.length === 0) next = await chunks.next();
      if (next.done === true) return controller.close();
      for (let at = 0; at < next.value.length; at += pieceBytes)
        controller.enqueue(next.value.slice(at, at + pieceBytes));
    },
    async cancel() {
      await chunks.return();
    },
  });
}

/** The library decodes one stream at a time: a second waits until the first is finished or closed. */
export async function* unxz(chunks: Chunks): Chunks {
  try {
    yield* chunksOf(new XzReadableStream(streamOf(chunks, MIB)));
  } catch (error) {
    if (error instanceof Damage || error instanceof InputError) throw error;
    throw brokenContainer('xz', messageOf(error).endsWith('code 8'));
  }
}
