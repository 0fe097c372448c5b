// The kernel's statistics for each CPU's buffer, which trace-cmd saves once the recording has ended.
import { sumOf } from '../../shared/lists';
import type { Recording } from '../recording';

const MOST_CPUS_NAMED = 8;

export class CpuStatistics {
  private lost: number | undefined;
  private readonly readOnCpu = new Map<number, number>();

  /** `CPU: 0`, then lines such as `overrun: 0`, `dropped events: 0` and `read events: 6428`. */
  add(text: string): void {
    const count = (label: string): number => Number(new RegExp(`^${label}: (\\d{1,15})`, 'm').exec(text)?.[1] ?? 0);
    const cpu = count('CPU');
    this.lost = (this.lost ?? 0) + count('overrun') + count('dropped events');
    this.readOnCpu.set(cpu, (this.readOnCpu.get(cpu) ?? 0) + count('read events'));
  }

  /** trace-cmd gathers each CPU's events in a file of its own, and goes on without one that it could not write. */
  noteLosses(recording: Recording, cpusWithData: ReadonlySet<number>): void {
    recording.statedLosses = this.lost;
    const missing = [...this.readOnCpu].filter(([cpu, read]) => read > 0 && !cpusWithData.has(cpu));
    if (missing.length === 0 || recording.incomplete !== undefined) return;
    const named = missing.slice(0, MOST_CPUS_NAMED).map(([cpu]) => `CPU ${cpu}`);
    if (missing.length > named.length) named.push('others');
    recording.statedLosses = (this.lost ?? 0) + sumOf(missing, ([, read]) => read);
    recording.confinedTo = 'cpus';
    recording.warnings.push(
      `This trace.dat has no events of ${named.join(', ')}, although the kernel handed some over. What was freed there ` +
        'looks like a leak. Unless the file was split on purpose, trace-cmd ran out of disk space: record again with more.',
    );
  }
}
