// Gives every event a time of its own, rising in file order. Text has microseconds, so ties are common; each is moved
// on by a nanosecond. A time then identifies an event, and comparing times is comparing positions in the trace.
import { Event, EventFlag } from '../shared/event';
import { FOREVER } from '../store/store';

const SECOND: i64 = 1_000_000_000;
const LATEST: i64 = FOREVER - ((<i64>1) << 36);

@unmanaged
export class Clock {
  /** The recorded time that counts as 0: a whole second, so that round times stay round. */
  origin: i64 = 0;
  /** Makes up for jumps of the recorded clock. */
  correction: i64 = 0;
  now: i64 = -1;
  /** The latest time as recorded, without the added nanoseconds. */
  recorded: i64 = 0;
  hasOrigin: bool = false;
  outOfOrder: u32 = 0;
  jumps: u32 = 0;

  @inline
  advance(event: Event): i64 {
    if (!(event.flags & (EventFlag.Timed | EventFlag.Ticks))) return ++this.now;
    if (!this.hasOrigin) this.setOrigin(event);
    let time = event.time - this.origin + this.correction;
    if (time < this.recorded || time > LATEST) time = this.repair(time);
    this.recorded = time;
    return (this.now = max(time, this.now + 1));
  }

  private setOrigin(event: Event): void {
    this.hasOrigin = true;
    this.origin = event.flags & EventFlag.Ticks ? event.time : event.time - <i64>(<u64>event.time % SECOND);
  }

  private repair(time: i64): i64 {
    if (time <= LATEST && time > this.recorded - SECOND) {
      this.outOfOrder++;
    } else {
      this.jumps++;
      this.correction += this.recorded - time;
    }
    return this.recorded;
  }
}
