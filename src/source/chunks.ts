import { type Bytes, type Chunks, concat } from '../shared/bytes';

/** The bytes in [from, to). */
export async function* between(chunks: Chunks, from: number, to = Infinity): Chunks {
  let position = 0;
  for await (const chunk of chunks) {
    const kept = chunk.subarray(Math.max(0, from - position), Math.min(chunk.length, to - position));
    position += chunk.length;
    if (kept.length > 0) yield kept;
    if (position >= to) return;
  }
}

export async function collect(chunks: Chunks): Promise<Bytes> {
  const parts: Bytes[] = [];
  for await (const chunk of chunks) parts.push(chunk.slice());
  return parts.length === 1 ? parts[0] : concat(parts);
}

/** Chunks of exactly `size` bytes but for the last, each in a buffer that `newBuffer` hands over for good. */
export async function* regrouped(chunks: Chunks, size: number, newBuffer = (): Bytes => new Uint8Array(size)): Chunks {
  let group: Bytes | undefined;
  let filled = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length;) {
      group ??= newBuffer();
      const taken = Math.min(chunk.length - at, size - filled);
      group.set(chunk.subarray(at, at + taken), filled);
      at += taken;
      filled += taken;
      if (filled < size) continue;
      yield group;
      group = undefined;
      filled = 0;
    }
  }
  if (group !== undefined) yield group.subarray(0, filled);
}
