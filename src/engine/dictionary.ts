import type { Kind } from '../../assembly/schema/events';
import { ENTRY_HEADER_BYTES, Section, ShapeAt } from '../../assembly/schema/sections';
import { decodeText } from '../shared/bytes';
import type { Store } from './store';

/** All that an event's payload says except its address. Site, flags and cache are string ids. */
export interface Shape {
  readonly kind: Kind;
  readonly requested: number;
  /** Bytes for slab events, frames for page events. */
  readonly size: number;
  readonly site: number;
  readonly gfp: number;
  readonly cache: number;
  readonly order: number;
  readonly migratetype: number;
  readonly fallbackOrder: number;
  readonly fallbackType: number;
  readonly pageblockOrder: number;
  readonly flags: number;
}

/** Entries of any length, found by id. */
class Entries {
  readonly words: Uint32Array;
  private readonly starts: number[] = [];

  constructor(readonly buffer: ArrayBuffer) {
    this.words = new Uint32Array(buffer);
    for (let at = 0; at < buffer.byteLength; at += ENTRY_HEADER_BYTES + ((this.words[at / 4] + 7) & ~7)) {
      this.starts.push(at + ENTRY_HEADER_BYTES);
    }
  }

  get count(): number {
    return this.starts.length;
  }

  start(id: number): number {
    return this.starts[id];
  }

  length(id: number): number {
    return this.words[(this.starts[id] - ENTRY_HEADER_BYTES) / 4];
  }
}

function readShape(view: DataView, at: number): Shape {
  const word = (field: ShapeAt): number => view.getInt32(at + field, true);
  return {
    kind: word(ShapeAt.Kind),
    requested: view.getFloat64(at + ShapeAt.Requested, true),
    size: view.getFloat64(at + ShapeAt.Size, true),
    site: word(ShapeAt.Site),
    gfp: word(ShapeAt.Gfp),
    cache: word(ShapeAt.Cache),
    order: word(ShapeAt.Order),
    migratetype: word(ShapeAt.Migratetype),
    fallbackOrder: word(ShapeAt.FallbackOrder),
    fallbackType: word(ShapeAt.FallbackType),
    pageblockOrder: word(ShapeAt.PageblockOrder),
    flags: word(ShapeAt.Flags),
  };
}

/** What the ids in a finished store stand for. Id 0 is the empty one of each table. */
export class Dictionary {
  readonly shapes: readonly Shape[];
  readonly tasks: readonly { readonly pid: number; readonly name: number }[];
  private readonly strings: Entries;
  private readonly stacks: Entries;
  private readonly decoded: (string | undefined)[];

  /** `taskNames` fills in, by pid, the names that a reader learnt too late. */
  constructor(store: Store, taskNames?: ReadonlyMap<number, string>) {
    this.strings = new Entries(store.section(Section.Strings));
    this.stacks = new Entries(store.section(Section.Stacks));
    this.decoded = new Array<string | undefined>(this.strings.count);
    const shapes = new Entries(store.section(Section.Shapes));
    const shapeView = new DataView(shapes.buffer);
    this.shapes = Array.from({ length: shapes.count }, (_, id) => readShape(shapeView, shapes.start(id)));
    const tasks = new Entries(store.section(Section.Tasks));
    this.tasks = Array.from({ length: tasks.count }, (_, id) => {
      const at = tasks.start(id) / 4;
      const [pid, name] = [tasks.words[at] | 0, tasks.words[at + 1]];
      const lateName = name === 0 ? taskNames?.get(pid) : undefined;
      return { pid, name: lateName === undefined ? name : this.decoded.push(lateName) - 1 };
    });
  }

  get stringCount(): number {
    return this.strings.count;
  }

  get stackCount(): number {
    return this.stacks.count;
  }

  string(id: number): string {
    return (this.decoded[id] ??= decodeText(
      new Uint8Array(this.strings.buffer, this.strings.start(id), this.strings.length(id)),
    ));
  }

  depth(stack: number): number {
    return this.stacks.length(stack) / 4;
  }

  frame(stack: number, depth: number): number {
    return this.stacks.words[this.stacks.start(stack) / 4 + depth];
  }

  /** String ids, innermost frame first. */
  frames(stack: number): Uint32Array {
    return new Uint32Array(this.stacks.buffer, this.stacks.start(stack), this.stacks.length(stack) / 4);
  }
}
