import { InputError } from '../shared/errors';
import { formatCount } from '../shared/units';
import type { Wrapped } from './source';

/** A file, chosen or found in an archive. */
export interface Member extends Wrapped {
  /** Its name with its folders, as far as they are known. */
  readonly path: string;
  /** Milliseconds since 1970. */
  readonly modified: number | undefined;
}

export const MOST_FILES = 10_000;

export function checkMemberCount(archive: string, count: number): void {
  if (count <= MOST_FILES) return;
  throw new InputError(
    `This ${archive} archive holds more than ${formatCount(MOST_FILES)} files. Unpack it, and open those that matter.`,
  );
}
