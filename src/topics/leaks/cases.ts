// Judges every owner. A verdict belongs to the trace and the range, so filters play no part here.
import { Analysis } from '../../model/analysis';
import type { Catalog } from '../../model/catalog';
import { type MemoryFamily, recordedFamilies } from '../../model/families';
import { threshold } from '../../model/thresholds';
import { cached, descending } from '../../shared/lists';
import { type Bug, Kinship } from './bugs';
import { circumstancesOf } from './circumstances';
import { historiesOf, talliesOf, type Tally } from './histories';
import { type Case, judgeByHistory, judgeByTally, tooFew } from './judge';
import { endedStays, mayBeOfUnloaded } from './unloaded';
import { workOf } from './work';

export interface Cases {
  /** Of the range, without filters. */
  readonly analysis: Analysis;
  /** Every owner, whether or not it holds anything. */
  readonly tallies: readonly Tally[];
  /** Those that hold memory at the range's end. */
  readonly cases: readonly Case[];
  /** Of suspects, and of unexplained growth. */
  readonly bugs: readonly Bug[];
}

/** As many as the session keeps analyses. */
const KEPT_RANGES = 3;

/** The largest, after whatever may belong to an unloaded module. */
function examinedAmong({ catalog }: Analysis, open: readonly Tally[], family: MemoryFamily): Tally[] {
  const own = open.filter(({ owner }) => owner.family === family);
  const bySize = descending(own, ({ keptBytes }) => keptBytes);
  return descending(bySize, ({ owner }) => Number(mayBeOfUnloaded(catalog, owner))).slice(0, threshold('leakJudged'));
}

function judgeAll(analysis: Analysis): Cases {
  const families = recordedFamilies(analysis.catalog).map(({ family }) => family);
  const tallies = families.flatMap((family) => talliesOf(analysis, family));
  const circumstances = circumstancesOf(analysis, tallies);
  const holding = tallies.filter(({ live }) => live > 0);
  const settled = new Map(holding.map((tally) => [tally, judgeByTally(analysis, tally, circumstances)]));
  // After a module has gone, even one object can be a leak.
  const fewest = endedStays(analysis.catalog).length > 0 ? 1 : threshold('leakSurvivors');
  const open = holding.filter((tally) => settled.get(tally) === undefined && tally.kept >= fewest);
  const histories = families.map((family) => historiesOf(analysis, family, examinedAmong(analysis, open, family)));

  const surroundings = { ...circumstances, histories: histories.flatMap((family) => family.histories) };
  const examined = new Map<Tally['owner'], Case>();
  for (const [history, work] of workOf(analysis, histories)) {
    examined.set(history.owner, judgeByHistory(analysis, history, work, surroundings));
  }
  const alone = holding.map(
    (tally) => examined.get(tally.owner) ?? { tally, judgement: settled.get(tally) ?? tooFew(tally) },
  );
  const kinship = new Kinship(analysis, circumstances);
  const cases = kinship.withSharedVerdicts(alone);
  const bugs = [...kinship.bugsAmong(cases, 'leak suspect'), ...kinship.bugsAmong(cases, 'unexplained growth')];
  return { analysis, tallies, cases, bugs };
}

const latestCases = cached<Catalog, Cases[]>(() => []);

export function hasFilters({ selection }: Analysis): boolean {
  return Object.values(selection.filters).some((value) => value !== undefined);
}

export const casesOf = cached((analysis: Analysis): Cases => {
  const { catalog, selection, range, pageSize } = analysis;
  const latest = latestCases(catalog);
  const known = latest.find(
    ({ analysis: other }) =>
      other.range.from === range.from && other.range.to === range.to && other.pageSize === pageSize,
  );
  if (known !== undefined) return known;
  latest.unshift(judgeAll(hasFilters(analysis) ? new Analysis(catalog, { ...selection, filters: {} }) : analysis));
  latest.splice(KEPT_RANGES);
  return latest[0];
});
