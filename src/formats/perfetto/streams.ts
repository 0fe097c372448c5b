// Each data source writes a sequence of packets, and in it a stream of bundles for each CPU. Only a stream is in order.
import { Damage } from '../../shared/errors';
import type { Bytes } from '../../shared/bytes';
import type { ReaderWasm } from '../reader-wasm';

const MOST_SEQUENCES = 64;
const NOT_STATED = -1n;

interface Stream {
  readonly cpu: number;
  /** The time of its first event, once it has had one. */
  began: bigint | undefined;
  reached: bigint;
  /** Whether its first bundle said if another had gone before it. */
  readonly statesItsStart: boolean;
  followsDroppedPackets: boolean;
}

export class Streams {
  /** Whether the start of any stream was overwritten. */
  startsLate = false;
  /** For each sequence that has bundles, its streams by CPU. */
  private readonly sequences = new Map<number, Map<number, Stream>>();

  constructor(private readonly reader: ReaderWasm) {}

  /** A sequence's first packet has the same mark as one that follows a gap; but then it has no streams yet. */
  noteDroppedPackets(sequence: number): void {
    for (const stream of this.sequences.get(sequence)?.values() ?? []) stream.followsDroppedPackets = true;
  }

  /** It may have belonged to any stream. */
  noteDamagedPacket(): void {
    for (const sequence of this.sequences.keys()) this.noteDroppedPackets(sequence);
  }

  decodeBundle(sequence: number, bundle: Bytes): void {
    const { exports } = this.reader;
    this.reader.write(bundle);
    const stream = this.streamOf(sequence, exports.openBundle());
    const start = exports.bundleStart();
    if (start !== NOT_STATED) stream.began ??= start;
    stream.reached = exports.decodeBundle(sequence, stream.reached, stream.followsDroppedPackets);
    stream.followsDroppedPackets = false;
  }

  /**
   * No event from before this time is still to come. An idle CPU writes nothing, and may hold its events back for
   * seconds, so this is known only once all of the machine's CPUs have been heard from.
   */
  settledTime(cpuCount: number | undefined): bigint | undefined {
    let slowest: bigint | undefined;
    for (const streams of this.sequences.values()) {
      if (cpuCount === undefined || streams.size < cpuCount) return undefined;
      for (const { reached } of streams.values()) if (slowest === undefined || reached < slowest) slowest = reached;
    }
    return slowest;
  }

  /** Before version 44 only the closing statistics tell that Perfetto's own ring overwrote the start. */
  markUnstatedStarts(): void {
    for (const streams of this.sequences.values()) {
      for (const { cpu, began, statesItsStart } of streams.values())
        if (!statesItsStart && began !== undefined) this.markLateStart(cpu, began);
    }
  }

  private markLateStart(cpu: number, time: bigint): void {
    this.startsLate = true;
    this.reader.exports.markLateStart(cpu, time);
  }

  /** The stream of the open bundle. */
  private streamOf(sequence: number, cpu: number): Stream {
    const streams = this.sequences.get(sequence) ?? new Map<number, Stream>();
    const known = streams.get(cpu);
    if (known !== undefined) return known;
    if (this.sequences.set(sequence, streams).size > MOST_SEQUENCES)
      throw new Damage(`it has more than ${MOST_SEQUENCES} sources of kernel events`);
    const previousEnd = this.reader.exports.previousBundleEnd();
    if (previousEnd > 0n) this.markLateStart(cpu, previousEnd);
    const statesItsStart = previousEnd !== NOT_STATED;
    const stream = { cpu, began: undefined, reached: 0n, statesItsStart, followsDroppedPackets: false };
    streams.set(cpu, stream);
    return stream;
  }
}
