import { decodeAscii } from '../../shared/bytes';

export interface ResolvedSymbol {
  readonly name: string;
  readonly offset: number;
  /** The distance to the next symbol, as the kernel and scripts/faddr2line count it. Unknown for the last of a module. */
  readonly size?: number;
  readonly module: string | undefined;
}

interface Line {
  readonly isCode: boolean;
  readonly name: string;
  readonly module: string | undefined;
}

/** No function is longer; an address this far past a symbol belongs to something unlisted. */
const LONGEST_FUNCTION = 0x40000;
const SMALLEST_PAGE = 4096;
const LONGEST_LINE = 640;
/** These have the type of a function, and stand where code ends. */
const END_MARKS = ['_etext', '_einittext', '__inittext_end', '__exittext_end'];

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
    let [next, limit] = [0, this.order.length];
    while (next < limit) {
      const middle = (next + limit) >>> 1;
      if (distance(middle) >= 0) next = middle + 1;
      else limit = middle;
    }
    if (next === 0 || distance(next - 1) > LONGEST_FUNCTION) return undefined;
    const offset = distance(next - 1);
    let first = next - 1;
    while (first > 0 && distance(first - 1) === offset) first--;
    const symbol = this.firstFunction(first, next);
    if (symbol === undefined) return undefined;
    const { name, module } = symbol;
    const following = next < this.order.length ? this.lineAt(next) : undefined;
    const staysInModule = following !== undefined && following.module === module;
    if (staysInModule && (following.isCode || module === undefined))
      return { name, offset, size: offset - distance(next), module };
    // This is the module's last function, whose end no symbol marks. The next page may hold code that has since been
    // freed, such as another module's init function; but not where the module's own data follows, after a guard page.
    const restOfPage = SMALLEST_PAGE - (this.low[this.order[first]] % SMALLEST_PAGE);
    return offset < restOfPage + (staysInModule ? SMALLEST_PAGE : 0) ? { name, offset, module } : undefined;
  }

  /** Of several names for one address, the kernel prints the first. */
  private firstFunction(from: number, to: number): Line | undefined {
    for (let place = from; place < to; place++) {
      const line = this.lineAt(place);
      if (line?.isCode === true && !END_MARKS.includes(line.name)) return line;
    }
    return undefined;
  }

  private lineAt(place: number): Line | undefined {
    const start = this.starts[this.order[place]];
    const text = decodeAscii(this.text.subarray(start, start + LONGEST_LINE));
    const match = /^\w+ (\S) (\S+)(?:[ \t]+\[([^\]\s]+)\])?/.exec(text);
    return match === null ? undefined : { isCode: 'tTwW'.includes(match[1]), name: match[2], module: match.at(3) };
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
