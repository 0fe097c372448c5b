import type { Bytes } from '../shared/bytes';

/** GFP names in the order in which the kernel tries them. */
export type GfpNames = readonly (readonly [mask: bigint, name: string])[];

/** What a file says about its recording, apart from the events. */
export interface Recording {
  kernel?: string;
  pageSize?: number;
  gfpNames?: GfpNames;
  kallsyms?: Bytes;
  /** Lost events according to the recorder's own closing statistics. */
  statedLosses?: number;
  /** Why frees are missing wholesale, if they are; no leak can then be told. */
  incomplete?: string;
  readonly warnings: string[];
}

/** One step of reading a binary file. */
export interface BinaryStep {
  readonly batch: Bytes;
  /** From 0 to 1. */
  readonly progress: number;
  readonly busyMs: number;
  /** Decoded, and held back until their place in time is certain. */
  readonly waitingEvents: number;
}

export type BinaryReading = AsyncGenerator<BinaryStep, Recording>;

/** `# nop latency trace v1.1.5 on 6.1.0-58-amd64` */
export function recordingOfText(opening: string): Recording {
  return { kernel: /latency trace v[\d.]+ on (\S{1,80})/.exec(opening)?.[1], warnings: [] };
}
