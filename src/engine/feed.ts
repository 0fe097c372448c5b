import { transfer } from 'comlink';
import type { Reader } from '../formats/reader-service';
import type { Bytes } from '../shared/bytes';
import type { Store } from './store';

/** Where a load's batches come from and go to. */
export interface Feed {
  readonly store: Store;
  readonly readers: readonly Reader[];
  /** After each batch: progress from 0 to 1, and the time that a reader spent on the batch. */
  advance(progress: number, busyMs: number): void;
}

/** Joins a batch, and hands its buffer back to the reader that made it. */
export function joinFrom({ store, readers }: Feed, reader: number, batch: Bytes): void {
  store.join(batch, reader);
  void readers[reader].recycle(transfer(batch, [batch.buffer]));
}
