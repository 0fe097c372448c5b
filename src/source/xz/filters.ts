// What xz may do to data before it compresses it. All but delta make the targets of a processor's calls absolute.
import { type Bytes, type Chunks, concat, NO_BYTES } from '../../shared/bytes';

export type Filter = (chunks: Chunks) => Chunks;

/** Undoes the change in place, and gives how many bytes are settled. `address` is that of the first. */
type Undo = (code: DataView, address: number) => number;

function delta(distance: number): Filter {
  return async function* (chunks) {
    let history: Bytes = new Uint8Array(distance);
    for await (const chunk of chunks) {
      const bytes = concat([history, chunk]);
      for (let at = distance; at < bytes.length; at++) bytes[at] += bytes[at - distance];
      history = bytes.slice(-distance);
      yield bytes.subarray(distance);
    }
  };
}

function calls(undo: Undo, firstAddress: number): Filter {
  return async function* (chunks) {
    let [rest, address] = [NO_BYTES, firstAddress];
    for await (const chunk of chunks) {
      const code = concat([rest, chunk]);
      const settled = undo(new DataView(code.buffer), address);
      rest = code.slice(settled);
      address = (address + settled) >>> 0;
      yield code.subarray(0, settled);
    }
    yield rest;
  };
}

/** For processors whose instructions are aligned words. */
function words(littleEndian: boolean, change: (word: number, address: number) => number): () => Undo {
  return () => (code, address) => {
    let at = 0;
    for (; at + 4 <= code.byteLength; at += 4) {
      code.setUint32(at, change(code.getUint32(at, littleEndian), address + at), littleEndian);
    }
    return at;
  };
}

/** `word` with `amount` taken from the field that `mask` covers, which must begin at bit 0 or be aligned with it. */
function lessInField(word: number, mask: number, amount: number): number {
  return (word & ~mask) | ((word - amount) & mask);
}

const powerPc = words(false, (word, address) =>
  (word & 0xfc000003) === 0x48000001 ? lessInField(word, 0x03fffffc, address) : word,
);

const arm = words(true, (word, address) =>
  word >>> 24 === 0xeb ? lessInField(word, 0xffffff, (address + 8) >>> 2) : word,
);

const sparc = words(false, (word, address) => {
  if (word >>> 22 !== 0x100 && word >>> 22 !== 0x1ff) return word;
  const signExtended = ((word - (address >>> 2)) << 9) >> 9;
  return 0x40000000 | (signExtended & 0x3fffffff);
});

/** BL, and an ADRP that reaches no further than 512 MiB. */
const arm64 = words(true, (word, address) => {
  if (word >>> 26 === 0x25) return lessInField(word, 0x03ffffff, address >>> 2);
  const page = ((word >>> 29) & 3) | ((word >>> 3) & 0x1ffffc);
  if ((word & 0x9f000000) >>> 0 !== 0x90000000 || ((page + 0x20000) & 0x1c0000) !== 0) return word;
  const relative = ((page - (address >>> 12)) << 14) >> 14;
  return (word & 0x9000001f) | ((relative & 3) << 29) | ((relative & 0x1ffffc) << 3);
});

/** BL is two halves, with eleven bits of the target in each. */
const thumb = (): Undo => (code, address) => {
  let at = 0;
  for (; at + 4 <= code.byteLength; at += 2) {
    const [high, low] = [code.getUint16(at, true), code.getUint16(at + 2, true)];
    if (high >>> 11 !== 0x1e || low >>> 11 !== 0x1f) continue;
    const target = (((high & 0x7ff) << 11) | (low & 0x7ff)) - ((address + at + 4) >>> 1);
    code.setUint16(at, 0xf000 | ((target >> 11) & 0x7ff), true);
    code.setUint16((at += 2), 0xf800 | (target & 0x7ff), true);
  }
  return at;
};

const isSignByte = (byte: number): boolean => byte === 0 || byte === 0xff;

/** CALL and JMP. An opcode among the three bytes before one that was left alone makes it doubtful. */
function x86(): Undo {
  /** Bit n: such an opcode lay n + 1 bytes back. */
  let leftAlone = 0;
  return (code, address) => {
    let at = 0;
    while (at + 5 <= code.byteLength) {
      const isOpcode = (code.getUint8(at) & 0xfe) === 0xe8;
      const back = 32 - Math.clz32(leftAlone);
      const isDoubtful = leftAlone !== 0 && (leftAlone !== 1 << (back - 1) || isSignByte(code.getUint8(at + 4 - back)));
      if (!isOpcode || isDoubtful || !isSignByte(code.getUint8(at + 4))) {
        leftAlone = ((leftAlone << 1) | Number(isOpcode)) & 7;
        at++;
        continue;
      }
      const next = address + at + 5;
      let target = code.getUint32(at + 1, true) - next;
      const shift = 24 - 8 * back;
      if (back > 0 && isSignByte((target >>> shift) & 0xff)) target = (target ^ ((1 << (shift + 8)) - 1)) - next;
      code.setInt32(at + 1, (target << 7) >> 7, true);
      leftAlone = 0;
      at += 5;
    }
    return at;
  };
}

const DELTA = 3;
const CALL_FILTERS: Partial<Record<number, () => Undo>> = { 4: x86, 5: powerPc, 7: arm, 8: thumb, 9: sparc, 10: arm64 };

/** Undefined for those that are not known here, which are IA-64's and RISC-V's. */
export function filterOf(id: number, properties: Bytes): Filter | undefined {
  if (id === DELTA) return delta((properties.at(0) ?? 0) + 1);
  const firstAddress = properties.length === 4 ? new DataView(properties.slice().buffer).getUint32(0, true) : 0;
  const undo = CALL_FILTERS[id]?.();
  return undo === undefined ? undefined : calls(undo, firstAddress);
}
