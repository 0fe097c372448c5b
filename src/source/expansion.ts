import { MIB } from '../shared/bytes';
import { Damage } from '../shared/errors';

const FREE_BYTES = 256 * MIB;
const MOST_EXPANSION = 500;

/** Stops compressed data that unpacks out of all proportion. Real traces expand 10 to 50 times. */
export function checkExpansion(packedBytes: number, plainBytes: number): void {
  if (plainBytes <= FREE_BYTES + packedBytes * MOST_EXPANSION) return;
  throw new Damage(
    `The compressed data expands more than ${MOST_EXPANSION} times, which no real trace does; reading stopped there. ` +
      'If the file is genuine, unpack it first.',
  );
}

export function brokenContainer(container: string, isCut: boolean): Damage {
  return new Damage(
    `The ${container} data is ${isCut ? 'cut short' : 'damaged'}; only what comes before that point was read. ` +
      'Copy the file again from where it was recorded.',
  );
}
