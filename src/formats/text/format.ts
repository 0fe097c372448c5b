import { EVENTS } from '../../../assembly/schema/events';
import type { Head, TextFormat } from '../format';
import type { Recording } from '../recording';

const TRACER_HEADER = /# tracer: |^cpus=\d+\s*$/m;
const EVENT_NAMES = EVENTS.map(({ name }) => name).join('|');
/** `kfree: call_site=`, perhaps wrapped between the two, or `kmem:kfree` as all of perf's tools write it. */
const EVENT_LINE = new RegExp(
  `(?:${EVENT_NAMES}) *:(?:[^=\\n]{0,80}|\\s{1,20}\\w{1,20})=|\\skmem:(?:${EVENT_NAMES})[:(]`,
);
/** `[   12.345678] `, `<4>[`, or `kernel: ` after a syslog's time and host. */
const LOG_LINE = /^(?:<\d+>)?\[ *\d+\.\d+\]| kernel: /m;

/** `# nop latency trace v1.1.5 on 6.1.0-58-amd64` */
function describe({ text }: Head): Recording {
  return { kernel: /latency trace v[\d.]+ on (\S{1,80})/.exec(text)?.[1], warnings: [] };
}

export const TEXT: TextFormat = {
  name: 'text',
  gives: 'events',
  reading: 'pieces',
  recognises: ({ text }) => TRACER_HEADER.test(text) || EVENT_LINE.test(text),
  isLog: ({ text }) => LOG_LINE.test(text),
  describe,
};
