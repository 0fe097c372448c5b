// The memory that rows and their side columns live in.
import { zeroed } from '../shared/bytes';
import { Vector } from '../shared/vector';

export const ROW_BYTES: u32 = 36;
export const BLOCK_SHIFT: u32 = 14;
export const BLOCK_ROWS: u32 = 1 << BLOCK_SHIFT;

const MOST_PREPARED_BLOCKS: u32 = 256;

/**
 * Blocks that wait to be used, of rows and of columns. The heap would not do: it passes over a hole of just the size
 * that it is asked for, so every fold would leave hundreds of megabytes unused.
 */
const spareRowBlocks = new Vector();
const spareColumnBlocks = new Vector();

/** Touches memory for so many rows ahead of need; its first use costs more than the join's own work on a row. */
export function prepareRows(rows: u32): void {
  const blocks = min(rows >> BLOCK_SHIFT, MOST_PREPARED_BLOCKS);
  while (<u32>(spareRowBlocks.length >> 2) < blocks) spareRowBlocks.pushWord(<u32>zeroed(ROW_BYTES << BLOCK_SHIFT));
}

/** Bytes held by all rows and columns. */
export let storedBytes: f64 = 0;

/** Fixed-size cells in blocks, since one allocation cannot pass 1 GiB. A block is made when first written. */
@unmanaged
export class Blocks {
  addresses: Vector = new Vector();

  constructor(private cellBytes: u32) {}

  /** 0 when nothing in the block was written. */
  @inline
  block(number: u32): usize {
    return number << 2 < <u32>this.addresses.length ? this.addresses.word(number) : 0;
  }

  @inline
  blockToWrite(number: u32): usize {
    const block = this.block(number);
    return block ? block : this.create(number);
  }

  truncate(cells: u32): void {
    while (<u32>(this.addresses.length >> 2) > (cells + BLOCK_ROWS - 1) >> BLOCK_SHIFT) {
      const block = this.addresses.popWord();
      if (!block) continue;
      this.spares.pushWord(block);
      storedBytes -= this.cellBytes << BLOCK_SHIFT;
    }
  }

  private get spares(): Vector {
    return this.cellBytes == ROW_BYTES ? spareRowBlocks : spareColumnBlocks;
  }

  private create(number: u32): usize {
    const bytes = this.cellBytes << BLOCK_SHIFT;
    const block = this.spares.length ? this.spares.popWord() : heap.alloc(bytes);
    if (this.cellBytes != ROW_BYTES) memory.fill(block, 0, bytes);
    this.addresses.padWithZeros((number + 1) << 2);
    this.addresses.setWord(number, <u32>block);
    storedBytes += bytes;
    return block;
  }
}

const ZEROS = memory.data(4 << BLOCK_SHIFT, 4);

/** A u32 per row, 0 until set. A trace that never sets it pays nothing. */
@unmanaged
export class Column {
  blocks: Blocks = new Blocks(4);

  @inline
  get(index: u32): u32 {
    const block = this.blocks.block(index >> BLOCK_SHIFT);
    return block ? load<u32>(block + ((index & (BLOCK_ROWS - 1)) << 2)) : 0;
  }

  /** For reading a whole block, which begins at `index`. */
  blockFrom(index: u32): usize {
    const block = this.blocks.block(index >> BLOCK_SHIFT);
    return block ? block : ZEROS;
  }

  @inline
  set(index: u32, value: u32): void {
    const block = value ? this.blocks.blockToWrite(index >> BLOCK_SHIFT) : this.blocks.block(index >> BLOCK_SHIFT);
    if (block) store<u32>(block + ((index & (BLOCK_ROWS - 1)) << 2), value);
  }

  /** Forgets the cells from `length` on. */
  truncate(length: u32): void {
    this.blocks.truncate(length);
    for (let index = length; index & (BLOCK_ROWS - 1); index++) this.set(index, 0);
  }
}
