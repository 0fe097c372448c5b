import { EVENTS } from '../../../assembly/schema/events';
import type { Head, TextFormat } from '../format';
import type { Recording } from '../recording';

const TRACER_HEADER = /# tracer: |^cpus=\d+\s*$/m;
/** `kfree: call_site=`, `kmem:kfree(call_site: ` or `kmem_kfree: { cpu_id =` */
const EVENT_LINE = new RegExp(`(?:${EVENTS.map(({ name }) => name).join('|')}) ?(?::[^=]{0,80}=|\\(\\w+[:=])`);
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
  mayFollow: ({ text }) => LOG_LINE.test(text),
  describe,
};
