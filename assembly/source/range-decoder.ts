// LZMA's arithmetic decoder. A probability is a u16 that says, in 2048ths, how often its bit has been 0.
const PROBABILITY_BITS: u32 = 11;
const ADAPTATION_SHIFT: u32 = 5;
const LEAST_RANGE: u32 = 1 << 24;
export const EVEN_CHANCE: u16 = 1024;

let range: u32 = 0;
let code: u32 = 0;
/** The next byte to read. One symbol may go up to 32 bytes past the data. */
export let nextByte: usize = 0;

export function beginRange(at: usize): void {
  range = u32.MAX_VALUE;
  code = bswap(load<u32>(at, 1));
  nextByte = at + 5;
}

/** An encoder leaves nothing over. */
export function isRangeSpent(): bool {
  return code == 0;
}

function refill(): void {
  if (range >= LEAST_RANGE) return;
  range <<= 8;
  code = (code << 8) | load<u8>(nextByte++);
}

/** Decodes a bit by the `index`th probability at `probabilities`, and adapts that. */
export function decodeBit(probabilities: usize, index: u32): u32 {
  const at = probabilities + (index << 1);
  const probability = <u32>load<u16>(at);
  const bound = (range >> PROBABILITY_BITS) * probability;
  const bit = <u32>(code >= bound);
  if (bit) {
    range -= bound;
    code -= bound;
    store<u16>(at, probability - (probability >> ADAPTATION_SHIFT));
  } else {
    range = bound;
    store<u16>(at, probability + (((1 << PROBABILITY_BITS) - probability) >> ADAPTATION_SHIFT));
  }
  refill();
  return bit;
}

/** A number of so many bits, the highest first. The bits so far choose each one's probability. */
export function decodeTree(probabilities: usize, bits: u32): u32 {
  let node: u32 = 1;
  while (node < 1 << bits) node = (node << 1) | decodeBit(probabilities, node);
  return node - (1 << bits);
}

/** The same with the lowest bit first. */
export function decodeReversedTree(probabilities: usize, bits: u32): u32 {
  let node: u32 = 1;
  let value: u32 = 0;
  for (let place: u32 = 0; place < bits; place++) {
    const bit = decodeBit(probabilities, node);
    node = (node << 1) | bit;
    value |= bit << place;
  }
  return value;
}

/** Bits that are as often 1 as 0. */
export function decodeEvenBits(bits: u32): u32 {
  let value: u32 = 0;
  for (; bits; bits--) {
    range >>= 1;
    const bit = <u32>(code >= range);
    if (bit) code -= range;
    value = (value << 1) | bit;
    refill();
  }
  return value;
}
