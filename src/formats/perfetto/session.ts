// What the packets without events say about a Perfetto recording: its machine, its tasks, its config and its losses.
import { MAX_TASKS } from '../../../assembly/schema/limits';
import { eventTypeNamed } from '../../shared/event-types';
import type { Confinement, Recording } from '../recording';
import { Packet } from './packets';
import type { Message } from './protobuf';

// The numbers of the fields that we read, message by message.
const SYSTEM = { uname: 1, pageSize: 6, cpuCount: 8 };
const UNAME = { release: 3, machine: 4 };
const TREE = { processes: 1, threads: 2 };
const PROCESS = { pid: 1, commandLine: 3 };
const THREAD = { tid: 1, name: 2 };
const CONFIG = { dataSources: 2, ofDataSource: 1, ftrace: 100 };
const FTRACE_CONFIG = { threads: 35, cpuMask: 37 };
const FTRACE_STATS = { phase: 1, cpus: 2, unknownEvents: 6, failedEvents: 7 };
const CPU_STATS = { overrun: 3, commitOverrun: 4, dropped: 8 };
const TRACE_STATS = { buffers: 1 };
const BUFFER_STATS = { overwritten: 3, discarded: 18 };

const START_PHASE = 1;
const PAGE_SIZES = [4096, 8192, 16_384, 32_768, 65_536, 262_144];
const MOST_NOTES = 256;

/** `/system/bin/surfaceflinger` */
function programOf(commandLine: readonly string[]): string {
  const word = commandLine.at(0) ?? '';
  return word.startsWith('/') ? (word.split(' ', 1)[0].split('/').at(-1) ?? '') : word;
}

export class Session {
  cpuCount: number | undefined;
  confinedTo: Confinement | undefined;
  hasOverwritten = false;
  hasDiscarded = false;
  /** Our events that the config asked for, and that Perfetto could not turn on. */
  readonly refusedEvents = new Set<string>();
  readonly threadNames = new Map<number, string>();
  readonly programNames = new Map<number, string>();
  /** The kernel's counts of lost events, as each sequence saw them first and last. */
  private readonly kernelLosses = new Map<number, { atStart: number; atEnd: number }>();

  constructor(private readonly recording: Recording) {}

  /** Sequences share the kernel's buffers, so each reports the same losses. */
  get lostEvents(): number {
    return Math.max(0, ...Array.from(this.kernelLosses.values(), ({ atStart, atEnd }) => atEnd - atStart));
  }

  take(packet: Message): void {
    if (packet.has(Packet.SystemInfo)) this.takeSystem(packet.message(Packet.SystemInfo));
    if (packet.has(Packet.ProcessTree)) this.takeTasks(packet.message(Packet.ProcessTree));
    if (packet.has(Packet.Config)) this.takeConfig(packet.message(Packet.Config));
    if (packet.has(Packet.FtraceStats))
      this.takeFtraceStats(packet.message(Packet.FtraceStats), packet.number(Packet.Sequence));
    if (packet.has(Packet.TraceStats)) this.takeTraceStats(packet.message(Packet.TraceStats));
  }

  private takeSystem(system: Message): void {
    const uname = system.message(SYSTEM.uname);
    if (uname.has(UNAME.release)) this.recording.kernel = uname.text(UNAME.release);
    if (uname.has(UNAME.machine)) this.recording.architecture = uname.text(UNAME.machine);
    this.recording.pageSize ??= PAGE_SIZES.find((size) => size === system.number(SYSTEM.pageSize));
    if (system.has(SYSTEM.cpuCount)) this.cpuCount = system.number(SYSTEM.cpuCount);
  }

  private takeTasks(tree: Message): void {
    const note = (names: Map<number, string>, pid: number, name: string): void => {
      if (name !== '' && !names.has(pid) && names.size < MAX_TASKS) names.set(pid, name);
    };
    for (const thread of tree.messages(TREE.threads))
      note(this.threadNames, thread.number(THREAD.tid), thread.text(THREAD.name));
    for (const process of tree.messages(TREE.processes))
      note(this.programNames, process.number(PROCESS.pid), programOf(process.texts(PROCESS.commandLine)));
  }

  private takeConfig(config: Message): void {
    for (const source of config.messages(CONFIG.dataSources)) {
      const ftrace = source.message(CONFIG.ofDataSource).message(CONFIG.ftrace);
      if (ftrace.has(FTRACE_CONFIG.threads)) this.confinedTo = 'tasks';
      else if (ftrace.text(FTRACE_CONFIG.cpuMask) !== '') this.confinedTo ??= 'cpus';
    }
  }

  private takeFtraceStats(stats: Message, sequence: number): void {
    for (const event of [...stats.texts(FTRACE_STATS.unknownEvents), ...stats.texts(FTRACE_STATS.failedEvents)]) {
      const name = event.slice(event.indexOf('/') + 1);
      if (eventTypeNamed(name) !== undefined) this.refusedEvents.add(name);
    }
    let lost = 0;
    for (const cpu of stats.messages(FTRACE_STATS.cpus))
      lost += cpu.number(CPU_STATS.overrun) + cpu.number(CPU_STATS.commitOverrun) + cpu.number(CPU_STATS.dropped);
    const losses = this.kernelLosses.get(sequence) ?? { atStart: 0, atEnd: 0 };
    losses[stats.number(FTRACE_STATS.phase) === START_PHASE ? 'atStart' : 'atEnd'] = lost;
    if (this.kernelLosses.size < MOST_NOTES) this.kernelLosses.set(sequence, losses);
  }

  private takeTraceStats(stats: Message): void {
    for (const buffer of stats.messages(TRACE_STATS.buffers)) {
      this.hasOverwritten ||= buffer.number(BUFFER_STATS.overwritten) > 0;
      this.hasDiscarded ||= buffer.number(BUFFER_STATS.discarded) > 0;
    }
  }
}
