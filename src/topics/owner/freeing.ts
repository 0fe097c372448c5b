// Who frees the objects that do not survive. A missing free belongs on one of their paths.
import { Dimension, Total } from '../../../assembly/schema/scans';
import { UNKNOWN } from '../../model/code-names';
import { descending, getOrCreate, sumOf } from '../../shared/lists';
import { formatDuration, plural } from '../../shared/units';
import { type Frame, frameAt, placeLabel, shownFrames } from './frames';
import { type Branch, stackTree } from './stack-tree';
import type { Subject } from './subject';

/** Frees that are alike in one respect. Lifetimes are in store time. */
interface Frees {
  /** The id of their shape, task or stack. */
  readonly id: number;
  readonly weight: number;
  readonly lifetimeSum: number;
  readonly longestLife: number;
}

export interface Freer {
  readonly label: string;
  /** False where the label says in words why no code is named. */
  readonly isCode: boolean;
  /** Of all that did not survive. */
  readonly share: number;
  readonly count: number;
  readonly meanLifetime: number | null;
  readonly longestLifetime: number | null;
}

export interface Freeing {
  readonly freers: readonly Freer[];
  readonly paths: readonly Branch[];
  /** The stack that frees most, or without stacks that call site alone. */
  readonly usualPath: readonly Frame[];
}

const MOST_FREERS = 6;

function freesBy({ scans, owner }: Subject, dimension: Dimension, count: number): Frees[] {
  const totals = scans.totals(owner.family, { dimension, count });
  const frees = totals.column(Total.Freed).flatMap((weight, id) =>
    weight === 0
      ? []
      : {
          id,
          weight,
          lifetimeSum: totals.get(id, Total.LifetimeSum),
          longestLife: totals.get(id, Total.LongestLife),
        },
  );
  return descending(frees, ({ weight }) => weight);
}

function countOf(frees: readonly Frees[]): number {
  return sumOf(frees, ({ weight }) => weight);
}

function meanLifetime({ analysis }: Subject, frees: readonly Frees[]): number {
  return analysis.catalog.durationOf(sumOf(frees, ({ lifetimeSum }) => lifetimeSum) / countOf(frees));
}

function freersNamed<Some extends Frees>(
  subject: Subject,
  frees: readonly Some[],
  nameOf: (frees: Some) => string,
): Freer[] {
  const { analysis, tally } = subject;
  const freerOf = (label: string, isCode: boolean, alike: readonly Frees[]): Freer => ({
    label,
    isCode,
    share: countOf(alike) / (tally.allocs - tally.kept),
    count: countOf(alike),
    meanLifetime: meanLifetime(subject, alike),
    longestLifetime: analysis.catalog.durationOf(
      alike.reduce((most, { longestLife }) => Math.max(most, longestLife), 0),
    ),
  });
  const byName = new Map<string, Frees[]>();
  for (const some of frees) getOrCreate(byName, nameOf(some), () => []).push(some);
  const ranked = descending([...byName], ([, alike]) => countOf(alike));
  const named = ranked.slice(0, MOST_FREERS).map(([name, alike]) => freerOf(name, true, alike));
  const rest = ranked.slice(MOST_FREERS).flatMap(([, alike]) => alike);
  return rest.length === 0 ? named : [...named, freerOf(plural(ranked.length - MOST_FREERS, 'other'), false, rest)];
}

/** The ends that no free event within the range accounts for. */
function unseenFreers({ tally }: Subject, seen: number): Freer[] {
  const counts = {
    'handed to a deferred or bulk free': tally.freed - seen,
    'no event, but the address came back': tally.reused,
    'freed after the selected range': tally.everFreed - tally.freed,
  };
  return Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([label, count]) => {
      const share = count / (tally.allocs - tally.kept);
      return { label, isCode: false, share, count, meanLifetime: null, longestLifetime: null };
    });
}

/** A free is named by its call site; where its event has none, by its stack; without that too, by its task. */
export function freeing(subject: Subject): Freeing {
  const { catalog, unit } = subject.analysis;
  if (subject.tally.freed === 0) return { freers: unseenFreers(subject, 0), paths: [], usualPath: [] };
  const byShape = freesBy(subject, Dimension.EndShape, catalog.shapes.length);
  const byStack = (
    catalog.hasStacks ? freesBy(subject, Dimension.EndStack, catalog.trace.dictionary.stackCount) : []
  ).map((frees) => ({ ...frees, frames: shownFrames(catalog, frees.id) }));
  const stacks = byStack.filter(({ frames }) => frames.length > 0);
  const sites = byShape.map((frees) => {
    const { site } = catalog.shapes[frees.id];
    const frame = site === 0 ? null : frameAt(catalog, site);
    return { ...frees, frames: frame === null ? [] : [frame] };
  });
  const places = [sites, byStack].find((some) => some.some(({ frames }) => frames.length > 0));
  const seen =
    places === undefined
      ? freersNamed(
          subject,
          freesBy(subject, Dimension.EndTask, catalog.tasks.length),
          ({ id }) => `task ${catalog.tasks[id].name}`,
        )
      : freersNamed(subject, places, ({ frames }) => (frames.length === 0 ? UNKNOWN : placeLabel(frames[0])));
  return {
    freers: descending([...seen, ...unseenFreers(subject, countOf(byShape))], ({ count }) => count),
    paths: stackTree(stacks, (some) => `after ${formatDuration(meanLifetime(subject, some), unit)}`),
    usualPath: (stacks.at(0) ?? sites.at(0))?.frames ?? [],
  };
}
