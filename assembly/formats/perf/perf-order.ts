// Up to what time a perf.data's events can be put in order. perf copies one CPU's buffer after another, and marks the
// end of each such round; a single round can be hundreds of megabytes long.
import { Vector } from '../../shared/vector';

/** An interrupt can write its events between another event's time and its record. */
const BUFFER_DISORDER: i64 = 250_000_000;

/** Where one buffer has got to. */
@unmanaged
class Buffer {
  time: i64;
  /** CPU + 1, so 0 before the first sample. */
  owner: u32;
}

const BUFFER_BYTES: usize = 16;

const buffers = new Vector();
let buffersAreKnown = true;

export let newestTime: i64 = 0;
let roundEnd: i64 = 0;
let previousRoundEnd: i64 = 0;
let settledByRounds: i64 = 0;

/** An attr has an id for each buffer, in the same order as every other. 0 when they are not written oldest first. */
export function expectBuffers(count: u32): void {
  if (count < 2 || (buffers.length && buffers.length != count * BUFFER_BYTES)) buffersAreKnown = false;
  else buffers.padWithZeros(count * BUFFER_BYTES);
}

/** `place` is that of the sample's id among its attr's, plus 1; 0 for an unknown id. */
export function noteSample(place: u32, cpu: u32, time: i64): void {
  newestTime = max(newestTime, time);
  if (!place || place * BUFFER_BYTES > buffers.length) buffersAreKnown = false;
  if (!buffersAreKnown) return;
  const buffer = changetype<Buffer>(buffers.data + (place - 1) * BUFFER_BYTES);
  if (buffer.owner && (buffer.owner != cpu + 1 || time < buffer.time - BUFFER_DISORDER)) buffersAreKnown = false;
  buffer.owner = cpu + 1;
  buffer.time = max(buffer.time, time);
}

/** perf promises order after one more round; waiting for two also catches the stragglers that it warns about. */
export function finishRound(): void {
  settledByRounds = previousRoundEnd;
  previousRoundEnd = roundEnd;
  roundEnd = newestTime;
}

/** No event from before this time is still to come: the rounds say so, or every buffer has passed it. */
export function perfSettledTime(): i64 {
  if (!buffersAreKnown) return settledByRounds;
  let slowest = newestTime;
  for (let at = buffers.data; at < buffers.data + buffers.length; at += BUFFER_BYTES) {
    slowest = min(slowest, changetype<Buffer>(at).time);
  }
  return max(settledByRounds, slowest - BUFFER_DISORDER);
}
