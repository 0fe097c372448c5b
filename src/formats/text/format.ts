import type { Head, InputFile, TextFormat } from '../format';
import type { Recording } from '../recording';
import { lineLayersOf } from './line-layers';
import { EVENT_LINE, LOG_LINE, TRACER_HEADER } from './lines';
import { cpusIn, mergeCpus } from './per-cpu';

/** `  3.458 ls/108 kmem:kmalloc(` */
const PERF_TRACE_LINE = /^ *\d+\.\d{3} .{0,60}kmem:\w+\(/m;
/** Tasks that no command starts. */
const KERNEL_TASK = / (?::0\/0|swapper|kworker\/|ksoftirqd\/|rcu_)/;

function describe({ text }: Head): Recording {
  // `# nop latency trace v1.1.5 on 6.1.0-58-amd64`
  const kernel = /latency trace v[\d.]+ on (\S{1,80})/.exec(text)?.[1];
  if (!PERF_TRACE_LINE.test(text) || KERNEL_TASK.test(text)) return { kernel, warnings: [] };
  const warning =
    'perf trace seems to have followed one command and not the whole system. What other tasks and RCU freed is then ' +
    'missing, and looks like a leak. Record with -a.';
  return { kernel, confinedTo: 'command', warnings: [warning] };
}

function recognises({ text }: Head): boolean {
  return TRACER_HEADER.test(text) || EVENT_LINE.test(text);
}

/** The files of per_cpu/cpu*: each shows a CPU of its own, or none if that CPU was idle. */
function companionsOf(main: InputFile, others: readonly InputFile[]): InputFile[] {
  const traces = others.filter(({ head }) => recognises(head));
  const heads = [main, ...traces].map(({ head }) => head);
  const isOneEach = heads.every((head) => cpusIn(head).size === 1 || !EVENT_LINE.test(head.text));
  const cpus = heads.flatMap((head) => [...cpusIn(head)]);
  return isOneEach && new Set(cpus).size === cpus.length ? traces : [];
}

export const TEXT: TextFormat = {
  name: 'text',
  gives: 'events',
  reading: 'pieces',
  recognises,
  companionsOf,
  isLog: ({ text }) => LOG_LINE.test(text),
  layersOf: lineLayersOf,
  merge: mergeCpus,
  describe,
};
