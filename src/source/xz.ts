import { XzReadableStream } from 'xz-decompress';
import { type Chunks, MIB } from '../shared/bytes';
import { Damage, InputError, messageOf } from '../shared/errors';
import { brokenContainer } from './expansion';
import { chunksOf, streamOf } from './origin';

/** The library decodes one stream at a time: a second waits until the first is finished or closed. */
export async function* unxz(chunks: Chunks): Chunks {
  try {
    yield* chunksOf(new XzReadableStream(streamOf(chunks, MIB)));
  } catch (error) {
    if (error instanceof Damage || error instanceof InputError) throw error;
    throw brokenContainer('xz', messageOf(error).endsWith('code 8'));
  }
}
