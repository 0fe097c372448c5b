// page_owner_stacks/show_stacks: frames, then `nr_base_pages: 8`, then a blank line.
import { addTo, type Collector, type LineReader } from './collector';
import { frameIn, MOST_FRAMES, namedFrameIn } from './frames';
import type { Frame, Holder, Holding, Moment } from './snapshot';

const COUNT = /nr_base_pages: (-?\d{1,15})$/;
const MOST_WAITING_STACKS = 500_000;

interface Stack {
  readonly holder: Holder;
  readonly pages: number;
  /** Of its text, offsets included, which no other stack of the same snapshot has. */
  readonly hash: number;
  readonly time: Moment | undefined;
}

function hashed(state: number, text: string): number {
  let hash = state;
  for (let index = 0; index < text.length; index++) hash = (Math.imul(hash, 31) + text.charCodeAt(index)) | 0;
  return hash;
}

export class ShowStacksReader implements LineReader {
  readonly resembles = /nr_base_pages:/;
  private stacks: Stack[] = [];
  /** Frames are ours only once a count follows them; a log has many others. */
  private waiting: { readonly line: string; readonly frame: Frame }[] = [];

  constructor(private readonly collector: Collector) {}

  read(line: string): boolean {
    const count = line.includes('nr_base') ? COUNT.exec(line) : null;
    if (count !== null) {
      this.addStack(Number(count[1]), line.slice(0, count.index));
      return true;
    }
    const frame = this.waiting.length > 0 ? frameIn(line) : namedFrameIn(line);
    if (line !== '' && (frame === undefined || this.waiting.length === MOST_FRAMES)) this.dropFrames();
    if (frame !== undefined) this.waiting.push({ line, frame });
    return frame !== undefined;
  }

  /** New stacks are listed first, so snapshots that follow each other are told by their common end: the oldest stack. */
  close(): void {
    this.dropFrames();
    const { stacks } = this;
    this.stacks = [];
    const hasManySnapshots = new Set(stacks.map((stack) => stack.hash)).size <= stacks.length * 0.75;
    const oldest = stacks.at(-1);
    let holdings = new Map<string, Holding>();
    let time: Moment | undefined;
    for (const stack of stacks) {
      if (holdings.size === 0) time = stack.time;
      addTo(holdings, stack.holder, { pages: stack.pages });
      if (stack !== oldest && !(hasManySnapshots && stack.hash === oldest?.hash)) continue;
      this.collector.add({ layout: 'show_stacks', time, holdings, isWhole: true });
      holdings = new Map();
    }
  }

  private addStack(pages: number, prefix: string): void {
    const frames = this.waiting.map(({ frame }) => frame);
    const hash = this.waiting.reduce(
      (state, { line, frame }) => hashed(state, line.slice(line.indexOf(frame.function))),
      0,
    );
    this.waiting = [];
    const time = this.collector.timeOf('show_stacks', prefix);
    this.stacks.push({ holder: this.collector.holder('', frames), pages, hash, time });
    const isAtAnEnd = frames.at(0)?.function === 'register_dummy_stack';
    if (this.stacks.length >= MOST_WAITING_STACKS * (isAtAnEnd ? 0.5 : 1)) this.close();
  }

  private dropFrames(): void {
    for (const { line } of this.waiting) this.collector.skip(line, false);
    this.waiting = [];
  }
}
