// What logs, terminals and mail put in front of every line.
import type { Edit } from './lines';

export function withoutColours(lines: string): string {
  // eslint-disable-next-line no-control-regex
  return lines.replace(/\x1b\[[0-9;]*[A-Za-z]/g, '');
}

const TIME_OF_DAY = String.raw`\d\d:\d\d:\d\d(?:[.:,]\d+)?`;
/** A serial terminal, a CI log or dmesg -T:  `[14:20:03:012] `, `2026-01-05T10:00:00.1Z `, `[Mon Jan  5 10:00:00 2026] ` */
const CLOCK = String.raw`\[[^\]\n]{0,20}?${TIME_OF_DAY}[^\]\n]{0,20}\] ?|(?:[\d-]{10}[T ])?${TIME_OF_DAY}Z?(?: ->)? `;
/** syslog, and journalctl in all its short forms:  `Jan  5 10:00:00 rig7 kernel: `, `[  431.100210] rig7 kernel: ` */
const SYSLOG = String.raw`[\[\dA-Z][^\n=]{0,70}? kernel: ?`;
/** `03-09 14:07:21.000     0     0 I `, with the colon after an empty tag. */
const LOGCAT = String.raw`[\d-]{5,10} ${TIME_OF_DAY} +\d+ +\d+ [VDIWEF] (?: *: )?`;
/** `<4>[  431.100210][  T812] `, after dmesg -x's `kern  :warn  : `; or /dev/kmsg's `4,902,431100210,-;` */
const PRINTK = String.raw`(?:kern +:\w+ *: )?(?:<\d+>)?\[ *\d+\.\d+\](?:\[ *[TC]\d+\])? ?|\d+,\d+,\d+,[^;\s]+;`;
/** babeltrace's own time looks like a prefix. */
const NOT_BABELTRACE = String.raw`(?![^\n]{0,200}: \{ cpu_id = )`;

const LOG_PREFIX = new RegExp(
  String.raw`^${NOT_BABELTRACE}((?:${SYSLOG}|${LOGCAT}|${CLOCK}|${PRINTK}){1,3})(?:(\w+) *:(?= ))?`,
  'gm',
);
/** logcat's brief and time forms:  `I/kmalloc (    0): `, made over into what LOG_PREFIX knows. */
const LOGCAT_TAG = new RegExp(String.raw`^(?:[\d-]{5,10} (${TIME_OF_DAY} ))?[VDIWEF]\/(\w*) *\( *\d+\): `, 'gm');

/** The kernel's own time where the prefix has it, and else the time of day if that is finer than a second. */
function secondsIn(prefix: string): string | undefined {
  const kernelTime = /\[ *(\d+\.\d+)\]|^(\d+\.\d+) /.exec(prefix);
  if (kernelTime !== null) return kernelTime[1] ?? kernelTime[2];
  const microseconds = /\d+,\d+,(\d+),/.exec(prefix)?.[1];
  if (microseconds !== undefined) return (Number(microseconds) / 1e6).toFixed(6);
  const clock = /(\d\d):(\d\d):(\d\d)[.:,](\d+)/.exec(prefix);
  if (clock === null) return undefined;
  const [, hours, minutes, seconds, fraction] = clock;
  return `${Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)}.${fraction}`;
}

/** tp_printk prints an event's name first, so there the log's time is kept, as printk writes it. */
export function withoutLogPrefixes(lines: string): string {
  return withoutColours(lines)
    .replace(LOGCAT_TAG, (_, clock: string | undefined, tag: string) => (clock ?? '') + (tag === '' ? '' : `${tag}: `))
    .replace(LOG_PREFIX, (_, prefix: string, name: string | undefined) => {
      if (name === undefined) return '';
      const seconds = secondsIn(prefix);
      return seconds === undefined ? `${name}:` : `[${seconds}] ${name}:`;
    });
}

/** `prefix` is the source of a regular expression. */
export function withoutPrefix(prefix: string): Edit {
  const pattern = new RegExp(`^(?:${prefix})`, 'gm');
  return (lines) => withoutColours(lines).replace(pattern, '');
}
