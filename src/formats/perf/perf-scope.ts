// Whether a perf.data covers the whole system. No one field says so; its attrs, its list of threads and its command
// line each tell a part.
import type { Confinement } from '../recording';

const LOOKS_LIVE = 'is missing, and what it freed looks like a leak.';

const WARNINGS: Record<Confinement, string> = {
  command:
    'perf recorded one command and not the whole system. What other tasks and RCU freed is missing, and looks like a leak. Record with -a.',
  tasks: `perf recorded chosen tasks and not the whole system. The work of other tasks and of RCU ${LOOKS_LIVE} Record with -a, and filter by task here.`,
  cpus: `perf recorded only some of the CPUs. The work of the others ${LOOKS_LIVE} Record with -a, and filter by CPU here.`,
  filter:
    'perf kept only the frees that passed a filter. The others are missing, and look like leaks. Record without a filter on frees.',
  overwritten:
    'perf recorded with --overwrite, which drops the start of each CPU’s events without counting them. Until the last CPU begins, frees are missing and live figures are too high. Record without --overwrite.',
};

/** Of perf and of simpleperf. */
const TASK_OPTIONS = ['-p', '-t', '-u', '-G', '--pid', '--tid', '--uid', '--cgroup', '--app', '--per-thread'];
const CPU_OPTIONS = ['-C', '--cpu'];
const EVENT_OPTIONS = ['-e', '--event'];
const FILTER_OPTIONS = ['--filter', '--tp-filter'];
/** Their values must be passed over. Any other word that is no option begins the workload, whose options are its own. */
const OTHER_OPTIONS_WITH_VALUES =
  /^(?:-[cDfFjkmor]|--(?:output|mmap-pages|count|freq|delay|clockid|realtime|call-graph|duration|max-size|affinity|user-buffer-size))$/;

/** `-p12`, `-ap 12` and `--pid=12` all give the name `-p` or `--pid`, and the value if it is in the same word. */
function splitOption(word: string): { name: string; value: string | undefined } {
  const match = /^(--[^=]*)(?:=(.*))?$/s.exec(word) ?? /^-[abBdgiNnPqRsTvW]*(.)(.+)?$/s.exec(word);
  const name = match?.[1] ?? '';
  return { name: name.startsWith('--') ? name : `-${name}`, value: match?.at(2) };
}

/** What the options in `perf record -G web -e kmem:* -- sleep 9` confine it to. */
export function confinementByOptions(words: readonly string[]): Confinement | undefined {
  const rest = words.slice(words.indexOf('record') + 1);
  let events = '';
  for (let word = rest.shift(); word?.startsWith('-') === true && word !== '--'; word = rest.shift()) {
    const { name, value } = splitOption(word);
    if (TASK_OPTIONS.includes(name)) return 'tasks';
    // A filter applies to the events before it, and one on allocations alone loses no frees.
    if (FILTER_OPTIONS.includes(name) && /free|\*/.test(events)) return 'filter';
    const hasValue =
      [...CPU_OPTIONS, ...EVENT_OPTIONS, ...FILTER_OPTIONS].includes(name) || OTHER_OPTIONS_WITH_VALUES.test(name);
    const given = hasValue ? (value ?? rest.shift() ?? '') : '';
    if (EVENT_OPTIONS.includes(name)) events = given;
  }
  return undefined;
}

/** The signs, gathered as the file is read. */
export class PerfScope {
  startsWithCommand = false;
  followsThreads = false;
  overwrites = false;
  hasFiltered = false;
  /** The fewest ids that a tracepoint has: one for each CPU, in a recording of the whole system. */
  buffers = Infinity;
  onlineCpus: number | undefined;
  commandLine: readonly string[] = [];

  get confinement(): Confinement | undefined {
    if (this.startsWithCommand) return 'command';
    if (this.followsThreads) return 'tasks';
    const byOptions = confinementByOptions(this.commandLine);
    if (byOptions !== undefined) return byOptions;
    if (this.lacksCpus) return 'cpus';
    if (this.hasFiltered) return 'filter';
    return this.overwrites ? 'overwritten' : undefined;
  }

  get warnings(): string[] {
    const { confinement } = this;
    return confinement === undefined ? [] : [WARNINGS[confinement]];
  }

  /** simpleperf does not say how many CPUs there are. */
  private get lacksCpus(): boolean {
    if (this.onlineCpus === undefined) return this.commandLine.includes('--cpu');
    return this.buffers > 0 && this.buffers < this.onlineCpus;
  }
}
