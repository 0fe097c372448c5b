// Patterns that tell the lines of a trace in a file's head. The tokenizer has the last word.
import { EVENTS } from '../../../assembly/schema/events';

const EVENT_NAMES = EVENTS.map(({ name }) => name).join('|');

export const TRACER_HEADER = /# tracer: |^cpus=\d+\s*$/m;

/** `kfree: call_site=`, perhaps wrapped between the two, or `kmem:kfree` as all of perf's tools write it. */
export const EVENT_LINE = new RegExp(
  String.raw`(?:${EVENT_NAMES}) *(?:\( *\d+\))?:(?:[^=\n]{0,80}|\s{1,20}\w{1,20})=|\skmem:(?:${EVENT_NAMES})[:(]`,
);

/** `[   12.345678] `, `<4>[`, or `kernel: ` after a syslog's time and host. */
export const LOG_LINE = /^(?:<\d+>)?\[ *\d+\.\d{6}\]| kernel: /m;
