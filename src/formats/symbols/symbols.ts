import { decodeAscii } from '../../shared/bytes';

export interface ResolvedSymbol {
  readonly name: string;
  readonly offset: number;
  /** The distance to the next symbol, as the kernel and scripts/faddr2line count it. Unknown for the last of a module. */
  readonly size?: number;
  readonly module: string | undefined;
}

/** No function is longer; an address this far past the last symbol belongs to something unlisted. */
const LONGEST_FUNCTION = 0x40000;

/**
 * kallsyms, System.map or nm output:  `ffffffffc0270050 t vring_del_virtqueue	[virtio_ring]`
 * Lines are indexed by address, and only those that are asked for are taken apart.
 */
export class SymbolTable {
  /** Address high half, low half and line start, for each line. */
  private readonly high: number[] = [];
  private readonly low: number[] = [];
  private readonly starts: number[] = [];
  private readonly order: number[];

  constructor(private readonly text: Uint8Array) {
    for (let at = 0; at < text.length;) {
      this.indexLine(at);
      const newline = text.indexOf(0x0a, at);
      at = newline < 0 ? text.length : newline + 1;
    }
    const { high, low } = this;
    this.order = Array.from(high.keys()).sort((a, b) => high[a] - high[b] || low[a] - low[b]);
  }

  /** Without privileges the kernel prints every address as 0. */
  get isAllZero(): boolean {
    return this.order.length === 0;
  }

  resolve(address: bigint): ResolvedSymbol | undefined {
    const [high, low] = [Number(address >> 32n), Number(address & 0xffffffffn)];
    const distance = (place: number): number =>
      (high - this.high[this.order[place]]) * 2 ** 32 + low - this.low[this.order[place]];
    let [from, to] = [0, this.order.length];
    while (from < to) {
      const middle = (from + to) >>> 1;
      if (distance(middle) >= 0) from = middle + 1;
      else to = middle;
    }
    if (from === 0 || distance(from - 1) > LONGEST_FUNCTION) return undefined;
    // Of several names for one address, the kernel prints the first.
    const offset = distance(--from);
    while (from > 0 && distance(from - 1) === offset) from--;
    for (; from < to; from++) {
      const start = this.starts[this.order[from]];
      const match = /^\w+ [tTwW] ([^\s$]\S*)(?:[ \t]+\[([^\]\s]+)\])?/.exec(
        decodeAscii(this.text.subarray(start, start + 640)),
      );
      if (match !== null) return { name: match[1], offset, module: match.at(2) };
    }
    return undefined;
  }

  private indexLine(start: number): void {
    const { text } = this;
    let [high, low, at] = [0, 0, start];
    for (; at < start + 16; at++) {
      const digit = text[at] - (text[at] <= 0x39 ? 0x30 : text[at] < 0x61 ? 0x37 : 0x57);
      if (!(digit >= 0 && digit < 16)) break;
      high = (high << 4) | (low >>> 28);
      low = (low << 4) | digit;
    }
    // ARM's `$x` and `$d` mark places inside a function.
    if (text[at] !== 0x20 || (high | low) === 0 || text[at + 3] === 0x24) return;
    this.high.push(high >>> 0);
    this.low.push(low >>> 0);
    this.starts.push(start);
  }
}
