// Finds the traits that an owner's survivors have, and its freed objects mostly lack.
import { threshold } from '../../model/thresholds';
import { getOrCreate, sumOf } from '../../shared/lists';

export interface Counts {
  readonly survivors: number;
  readonly freed: number;
}

/** Objects that are alike in one respect: they have one stack, say, whose traits are its frames. */
export interface Cell extends Counts {
  /** Of traits that tell equally well, the first is chosen. */
  readonly traits: readonly string[];
}

export interface Contrast {
  readonly trait: string;
  readonly survivorShare: number;
  readonly freedShare: number;
}

const MOST_TRAITS = 2;

function logLikelihood({ survivors, freed }: Counts): number {
  const term = (count: number): number => (count === 0 ? 0 : count * Math.log(count / (survivors + freed)));
  return term(survivors) + term(freed);
}

/** How much better two rates of survival, with the trait and without, explain the counts than one: half of a G-test's G. */
function surprise(having: Counts, all: Counts): number {
  const lacking = { survivors: all.survivors - having.survivors, freed: all.freed - having.freed };
  return logLikelihood(having) + logLikelihood(lacking) - logLikelihood(all);
}

export function gapOf({ survivorShare, freedShare }: Contrast): number {
  return survivorShare - freedShare;
}

/** The trait with the widest gap, unless chance could explain it. */
export function strongest(traits: ReadonlyMap<string, Counts>, all: Counts): Contrast | undefined {
  const leastSurprise = Math.log(traits.size / threshold('traitChance'));
  let best: Contrast | undefined;
  for (const [trait, having] of traits) {
    const contrast = { trait, survivorShare: having.survivors / all.survivors, freedShare: having.freed / all.freed };
    const isTelling = gapOf(contrast) >= threshold('traitGap') && surprise(having, all) >= leastSurprise;
    if (isTelling && (best === undefined || gapOf(contrast) > gapOf(best))) best = contrast;
  }
  return best;
}

function countByTrait(cells: readonly Cell[]): Map<string, Counts> {
  const counts = new Map<string, { survivors: number; freed: number }>();
  for (const cell of cells) {
    for (const trait of new Set(cell.traits)) {
      const sum = getOrCreate(counts, trait, () => ({ survivors: 0, freed: 0 }));
      sum.survivors += cell.survivors;
      sum.freed += cell.freed;
    }
  }
  return counts;
}

/** The strongest trait, and then the strongest of those that no object with an earlier one has. */
export function contrastsIn(cells: readonly Cell[]): Contrast[] {
  const all = { survivors: sumOf(cells, (cell) => cell.survivors), freed: sumOf(cells, (cell) => cell.freed) };
  const traits = countByTrait(cells);
  const found: Contrast[] = [];
  if (all.survivors === 0 || all.freed === 0) return found;
  while (found.length < MOST_TRAITS) {
    const best = strongest(traits, all);
    if (best === undefined) break;
    found.push(best);
    for (const cell of cells)
      if (cell.traits.includes(best.trait)) cell.traits.forEach((trait) => traits.delete(trait));
  }
  return found;
}
