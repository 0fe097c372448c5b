// OOM reports and "page allocation failure" reports, among whatever else a log holds.
import { KIB } from '../../shared/bytes';
import type { Collector, LineReader } from './collector';
import { frameIn, MOST_FRAMES } from './frames';
import { MemoryState } from './memory-state';
import type { Kill, LogReport } from './snapshot';

const INVOKED = / invoked oom-killer:/;
const FAILED = /: page allocation failure[:.]/;
/** Reports of other kinds, whose stacks and counters belong to neither of ours. */
const OTHER_REPORT = /vmalloc(?::| error:) |page allocation stalls|Show Memory|cut here|Linux version \d/;
/** `Killed process 192 (tail) total-vm:...`. Some distributions have `Killed process 192, UID 0, (tail)`. */
const KILLED = /Killed process (\d{1,10})(?:, UID \d+,)? \((.{0,64}?)\)(?=[ ,.]|$)/;
/** Before 5.1 the choice was announced first. A child may die in the chosen one's place. */
const CHOSEN = /[Oo]ut of memory[^:]{0,40}: [Kk]ill process (\d{1,10}) \((.{0,64}?)\) score/;
/** `CPU: 0 PID: 192 Comm: tail Tainted: G   O   6.12.1 #1` */
const TASK =
  /\b(?:PID|Pid): (\d{1,10}),? [Cc]omm: (.{1,64}?) (?:Kdump: loaded )?(?:Not t|T)ainted(?:\D{0,60}(\d\S{1,80}))?/;
/** `kmalloc-64   45906648KB   45906648KB`, under `Unreclaimable slab info:`. */
const CACHE = /(?<!\S)(\S+)\s+\d+KB\s+(\d{1,15})KB$/;
/** Lines of a report that tell nothing more. */
const KNOWN_LINE =
  /Call [Tt]race:|Hardware name: |<\/?(?:TASK|IRQ)>|\[\s*(?:\d+|pid\s*)\]\s+(?:\d+|uid)\s+(?:\d+|tgid)\s|oom_reaper: /;
/** A report that has had no line for so long is over. A cgroup's statistics are the longest stretch without one. */
const LONGEST_GAP = 300;
const MOST_CACHES = 1000;
const MOST_KILLS = 10_000;

/** `0-1,3` */
function nodesIn(list: string): number[] {
  return list.split(',').flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: Math.max(0, last - first + 1) }, (_, index) => first + index);
  });
}

/** The name may hold spaces, so it is whatever the log's own prefix leaves. */
function taskBefore(text: string): string {
  return text
    .replace(/^.*(?:\] |kernel\s*: |^<\d+>|-;|^[>\s]+)/, '')
    .trim()
    .slice(-64);
}

function residentBytesIn(line: string): number | null {
  const parts = [...line.matchAll(/(?:anon|file|shmem)-rss:(\d{1,15})kB/g)];
  return parts.length === 0 ? null : parts.reduce((sum, part) => sum + Number(part[1]) * KIB, 0);
}

function readRequest(report: LogReport, line: string): boolean {
  const order = /\border[=:](-1|\d\d?)\b/.exec(line);
  if (order !== null) report.order ??= Number(order[1]);
  const mask = /(?:gfp_mask=|mode:)(?:0x)?([0-9a-f]{1,8})(?:\(([\w|]*)\))?/.exec(line);
  if (mask !== null && report.mask === undefined) {
    report.mask = parseInt(mask[1], 16);
    report.flags = mask.at(2) === undefined || mask[2] === '' ? `0x${mask[1]}` : mask[2];
  }
  const lists = [...line.matchAll(/(?:nodemask|mems_allowed)=(\d{1,3}(?:[-,]\d{1,3}){0,64})/g)];
  for (const [, list] of lists) {
    const allowed = nodesIn(list);
    report.nodes = report.nodes?.filter((node) => allowed.includes(node)) ?? allowed;
  }
  return order !== null || mask !== null || lists.length > 0;
}

function readCgroup(report: LogReport, line: string): boolean {
  const limit = /\bmemory: usage \d+kB, limit (\d{1,18})kB/.exec(line)?.[1];
  const name = /(?:oom_memcg=|killed as a result of limit of )([^\s,]{1,300})/.exec(line)?.[1];
  if (limit === undefined && name === undefined && !/Memory cgroup out of memory|CONSTRAINT_MEMCG/.test(line))
    return false;
  report.cgroup ??= {};
  if (limit !== undefined) report.cgroup.limitBytes = Number(limit) * KIB;
  if (name !== undefined) report.cgroup.name = name;
  return true;
}

export class KernelLogReader implements LineReader {
  readonly resembles = /invoked oom-killer:|: page allocation failure[:.]|Killed process \d|ut of memory: [Kk]ill/;
  private report: LogReport | undefined;
  private state: MemoryState | undefined;
  private chosen: Kill | undefined;
  private isListingCaches = false;
  /** The other processes of a cgroup with memory.oom.group die under the same report. */
  private isKillingGroup = false;
  private gap = 0;

  constructor(private readonly collector: Collector) {}

  read(line: string): boolean {
    if (this.resembles.test(line)) return this.readHeading(line) || this.readKill(line);
    if (this.report === undefined) return this.readLoneState(line);
    if (OTHER_REPORT.test(line) || ++this.gap > LONGEST_GAP) {
      this.close();
      return false;
    }
    if (!this.readDetail(this.report, line)) return false;
    this.gap = 0;
    return true;
  }

  close(): void {
    const { report, chosen } = this;
    if (report !== undefined && chosen !== undefined) report.kills.push(chosen);
    if (report !== undefined && (report.task !== undefined || report.kills.length > 0)) this.collector.add(report);
    this.report = this.state = this.chosen = undefined;
    this.isListingCaches = this.isKillingGroup = false;
  }

  private open(kind: LogReport['kind'], prefix: string): LogReport {
    this.close();
    this.gap = 0;
    const time = this.collector.timeOf('kernel log', prefix);
    const empty = { frames: [], zones: [], pages: new Map(), caches: new Map(), kills: [], hugePageBytes: 0 };
    this.report = { layout: 'kernel log', kind, time, ...empty };
    return this.report;
  }

  private readHeading(line: string): boolean {
    const failure = FAILED.exec(line);
    const heading = failure ?? INVOKED.exec(line);
    // A mail may have wrapped the request onto the next line.
    if (heading === null || !/order|gfp_mask|:$/.test(line.slice(heading.index))) return false;
    const before = line.slice(0, heading.index);
    const report = this.open(failure === null ? 'out of memory' : 'allocation failure', before);
    report.task = taskBefore(before);
    readRequest(report, line.slice(heading.index));
    return true;
  }

  private readKill(line: string): boolean {
    const killed = KILLED.exec(line);
    const match = killed ?? CHOSEN.exec(line);
    if (match === null) return false;
    const { report: current } = this;
    const hasRoom = this.isKillingGroup ? (current?.kills.length ?? 0) < MOST_KILLS : current?.kills.length === 0;
    const belongs = current?.kind === 'out of memory' && hasRoom && (killed !== null || this.chosen === undefined);
    const report = belongs ? current : this.open('out of memory', line.slice(0, match.index));
    readCgroup(report, line);
    const kill = { pid: Number(match[1]), task: match[2], residentBytes: residentBytesIn(line) };
    this.chosen = killed === null ? kill : undefined;
    // A group's first victim is named a second time among the others.
    if (killed !== null && !report.kills.some(({ pid }) => pid === kill.pid)) report.kills.push(kill);
    return true;
  }

  /** A paste may begin in the middle of a report. It is kept if a kill follows. */
  private readLoneState(line: string): boolean {
    const start = /Mem-[Ii]nfo:|oom-kill:constraint|memory: usage \d+kB/.exec(line);
    return start !== null && this.readDetail(this.open('out of memory', line.slice(0, start.index)), line);
  }

  private readDetail(report: LogReport, line: string): boolean {
    if (line.includes('due to memory.oom.group')) return (this.isKillingGroup = true);
    if (KNOWN_LINE.test(line)) return true;
    if (report.kills.length > 0) return this.readLoneState(line);
    if (/Mem-[Ii]nfo:/.test(line)) {
      if (this.state !== undefined) return this.readLoneStateAfresh(line);
      this.state = new MemoryState(report);
      return true;
    }
    if (line.includes('oom-kill:') || line.includes('cpuset=')) readRequest(report, line);
    if (readCgroup(report, line) || line.includes('cpuset=')) return true;
    if (line.includes('Unreclaimable slab info')) return (this.isListingCaches = true);
    const cache = this.isListingCaches ? CACHE.exec(line) : null;
    if (cache !== null && report.caches.size < MOST_CACHES) report.caches.set(cache[1], Number(cache[2]) * KIB);
    if (cache !== null) return true;
    if (this.state === undefined && /(?:^|\s)active_anon:\d+ /.test(line)) this.state = new MemoryState(report);
    if (this.state === undefined) return report.cgroup === undefined && this.readStackLine(report, line);
    const isState = this.state.read(line);
    if (report.kind === 'allocation failure' && report.pages.has('reserved')) this.close();
    return isState;
  }

  private readLoneStateAfresh(line: string): boolean {
    this.close();
    return this.readLoneState(line);
  }

  private readStackLine(report: LogReport, line: string): boolean {
    const task = TASK.exec(line);
    if (task !== null) {
      // A second task's line begins a stack of something else.
      if (report.pid !== undefined) this.close();
      else Object.assign(report, { pid: Number(task[1]), task: task[2], kernel: task.at(3) });
      return this.report !== undefined;
    }
    // 32-bit ARM prints `(callee) from [<address>] (caller+0x10/0x80)`, and each callee has been a caller before.
    const frame = frameIn(line.slice(line.indexOf(') from ') + 1));
    if (frame === undefined)
      return (report.order === undefined || report.mask === undefined) && readRequest(report, line);
    // `? name` is a stale word on the stack, and registers only repeat a frame.
    const isReliable = !/(?:^|\s)\? |\b(?:[RE]IP|NIP|LR|PC|pc|lr|epc|ra) ?(?::|is at|\[)/.test(line);
    if (isReliable && report.frames.length < MOST_FRAMES) report.frames.push(frame);
    return true;
  }
}
