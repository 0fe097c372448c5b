// Whether the survivors of two owners are born together, and so are one bug or one cache.
import type { Analysis } from '../../model/analysis';
import { stackEntries } from '../../model/kernel/entries';
import { threshold } from '../../model/thresholds';
import { getOrCreate } from '../../shared/lists';
import type { History, Survivor } from './histories';
import { median } from './series';

/** So many survivors of one owner are looked up among the other's. */
const PROBES = 64;
/** Its multiples choose evenly without a period, which could fall in with the work's own. */
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

type PairTest = (own: Survivor, theirs: Survivor) => boolean;

/** The place of the first survivor that was born at `time` or later. */
function firstFrom(survivors: readonly Survivor[], time: number): number {
  let [low, high] = [0, survivors.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (survivors[middle].time < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** An owner's sample, laid out for finding partners in it. */
export class Births {
  private readonly byPid = new Map<number | null, Survivor[]>();
  /** For slices of which only the start was sampled: the time at which the sample ends. */
  private readonly sampledUntil = new Map<number, number>();
  private readonly probes: Survivor[];
  /** The usual time from one round of work to the next, in store time. */
  private readonly spacing: number;

  constructor(
    private readonly analysis: Analysis,
    private readonly history: History,
  ) {
    const { sample } = history;
    for (const survivor of sample) {
      getOrCreate(this.byPid, this.pidOf(survivor), () => []).push(survivor);
      if (survivor.weight > 1) this.sampledUntil.set(survivor.slice, survivor.time);
    }
    this.probes = sample.filter((_, index) => (index * GOLDEN_RATIO) % 1 < PROBES / sample.length);
    this.spacing = median(sample.slice(1).map(({ time }, index) => time - sample[index].time));
  }

  /** The same task takes them within one system call, in equal numbers. */
  areOneObject(other: Births): boolean {
    const entries = stackEntries(this.analysis.catalog);
    const haveOneEntry = (own: Survivor, theirs: Survivor): boolean => entries[own.stack] === entries[theirs.stack];
    return this.isAsMany(other) && this.arePaired(other, this.longestWindow, haveOneEntry);
  }

  /** Each round of the work leaves some of both behind. */
  shareRounds(other: Births): boolean {
    if (this.isOfManyProcesses && other.isOfManyProcesses && this.arePaired(other, Infinity)) return true;
    // A parent allocates a task, and the child its new credentials.
    if ((this.isOfManyProcesses || other.isOfManyProcesses) && this.keepsStepWith(other)) return true;
    const round = threshold('togetherSpacing') * Math.max(this.spacing, other.spacing);
    const window = this.isAsMany(other) ? this.longestWindow : Math.min(this.longestWindow, round);
    return this.arePaired(other, window);
  }

  private get isOfManyProcesses(): boolean {
    return this.byPid.size >= threshold('leakProcesses');
  }

  private get longestWindow(): number {
    const { unit, catalog } = this.analysis;
    if (unit === 'seconds') return threshold('togetherSeconds') * catalog.timebase.perUnit;
    return threshold('togetherSpacing') * this.spacing;
  }

  private isAsMany({ history }: Births): boolean {
    const [few, many] = [Math.min(this.history.kept, history.kept), Math.max(this.history.kept, history.kept)];
    return many - few <= threshold('togetherEqual') * many + threshold('leakLongLives');
  }

  /** Equal numbers at every moment, not only in the end. */
  private keepsStepWith({ history }: Births): boolean {
    const allowance = threshold('togetherEqual') * history.kept + threshold('leakLongLives');
    let lead = 0;
    return this.history.births.every((count, slice) => Math.abs((lead += count - history.births[slice])) <= allowance);
  }

  /** Partners are born in one process, at most `window` apart. */
  private arePaired(other: Births, window: number, goTogether: PairTest = () => true): boolean {
    return this.hasPartnersIn(other, window, goTogether) && other.hasPartnersIn(this, window, goTogether);
  }

  private hasPartnersIn(other: Births, window: number, goTogether: PairTest): boolean {
    const probes = this.probes.filter(({ slice, time }) => time <= (other.sampledUntil.get(slice) ?? Infinity));
    let allowedMisses = (1 - threshold('togetherShare')) * probes.length;
    for (const own of probes) {
      if (!other.hasPartnerOf(own, window, goTogether) && --allowedMisses < 0) return false;
    }
    return probes.length > 0;
  }

  private hasPartnerOf(stranger: Survivor, window: number, goTogether: PairTest): boolean {
    const survivors = this.byPid.get(this.pidOf(stranger)) ?? [];
    for (let at = firstFrom(survivors, stranger.time - window); at < survivors.length; at++) {
      if (survivors[at].time > stranger.time + window) return false;
      if (goTogether(stranger, survivors[at])) return true;
    }
    return false;
  }

  private pidOf({ task }: Survivor): number | null {
    return this.analysis.catalog.tasks[task].pid;
  }
}
