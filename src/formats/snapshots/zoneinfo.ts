import type { Collector, LineReader } from './collector';
import type { ZoneFigures, ZoneName, ZoneSnapshot } from './snapshot';

const ZONE = /Node\s+(\d{1,4}),\s*zone\s+(\w+)$/;
/** `high 43` is a watermark; `high: 0`, with a colon, is the limit of a per-CPU list. */
const FIGURE = /(?:^|\s)(pages free|min|low|high|managed|spanned|start_pfn:|count:)\s+(\d{1,15})$/;
const OTHER_LINE =
  /(?:^|\s)(?:(?:[a-z_]+|(?:cpu|high|batch|threshold|(?!nr_)[a-z]+_[a-z_]+):)\s+\d+|per-node stats|pagesets|protection: \(.*\))$/;
const FIELDS: Record<string, keyof ZoneFigures> = {
  'pages free': 'free',
  min: 'min',
  low: 'low',
  high: 'high',
  managed: 'managed',
  spanned: 'spanned',
  'start_pfn:': 'startPfn',
  'count:': 'perCpu',
};
const MOST_ZONES = 4096;

export class ZoneinfoReader implements LineReader {
  readonly resembles = /Node\s+\d+,\s*zone\s+\w+$/;
  private snapshot: ZoneSnapshot | undefined;
  /** Set while the lines of a zone follow one another. */
  private zone: (ZoneName & ZoneFigures) | undefined;

  constructor(private readonly collector: Collector) {}

  read(line: string): boolean {
    const heading = line.includes('zone') ? ZONE.exec(line) : null;
    if (heading !== null) {
      this.openZone({ node: Number(heading[1]), zone: heading[2] }, line.slice(0, heading.index));
      return true;
    }
    if (this.zone === undefined) return false;
    const figure = FIGURE.exec(line);
    if (figure === null) return OTHER_LINE.test(line);
    const [field, value] = [FIELDS[figure[1]], Number(figure[2])];
    if (field === 'perCpu') this.zone.perCpu = (this.zone.perCpu ?? 0) + value;
    else this.zone[field] ??= value;
    return true;
  }

  close(): void {
    if (this.snapshot?.zones.some((zone) => zone.free !== undefined) === true) {
      this.collector.add(structuredClone(this.snapshot));
    }
    this.snapshot = this.zone = undefined;
  }

  private openZone(name: ZoneName, prefix: string): void {
    const zones = this.snapshot?.zones ?? [];
    const isRepeat = zones.some(({ node, zone }) => node === name.node && zone === name.zone);
    if (isRepeat || zones.length === MOST_ZONES) this.close();
    this.snapshot ??= { layout: 'zoneinfo', time: this.collector.timeOf('zoneinfo', prefix), zones: [] };
    this.zone = { ...name };
    this.snapshot.zones.push(this.zone);
  }
}
