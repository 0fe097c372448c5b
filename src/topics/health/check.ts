import type { Counter } from '../../../assembly/schema/store';
import type { Catalog } from '../../model/catalog';
import type { Machine } from '../../model/machine';

export interface Wording {
  readonly title: string;
  /** What can no longer be taken at face value. */
  readonly weakens: string;
  /** Empty when there is none. */
  readonly cure: string;
}

export interface Subject {
  readonly catalog: Catalog;
  readonly machine: Machine;
  readonly count: (counter: Counter) => number;
}

/** Gives a caveat's wording when it applies. */
export type Check = (subject: Subject) => Wording | undefined;

/** A check that applies when a counter is above zero. */
export function counted(counter: Counter, word: (count: number) => Wording): Check {
  return ({ count }) => (count(counter) > 0 ? word(count(counter)) : undefined);
}

export const RAW_POINTERS = 'Turn options/hash-ptr off before reading the trace, or record with trace-cmd or perf.';
