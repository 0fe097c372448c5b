/** What stopped a chunk of LZMA2 short. */
export enum ChunkFault {
  None,
  Damaged,
  /** A match reaches back past the part of the dictionary that is kept. */
  TooFar,
}

/** A chunk's packed data is never longer. */
export const MOST_PACKED_BYTES = 65536;
