// Commands that record a trace for one question. Globs take in the _node events of kernels before 6.1.

export const QUESTIONS = {
  leaks: 'What leaks?',
  waste: 'Where is slab wasted?',
  pages: 'Who loads the page allocator?',
  fragmentation: 'Who fragments memory?',
};
export const TOOLS = { 'trace-cmd': 'trace-cmd', tracefs: 'tracefs', perf: 'perf', adb: 'adb' };

export type Question = keyof typeof QUESTIONS;
export type Tool = keyof typeof TOOLS;

interface Plan {
  readonly events: readonly string[];
  readonly stacks: boolean;
  readonly seconds: number;
  readonly bufferMib: number;
}

const SLAB = ['kmalloc*', 'kfree', 'kmem_cache_*'];
const PAGES = ['mm_page_alloc', 'mm_page_free'];

const PLANS: Record<Question, Plan> = {
  leaks: { events: [...SLAB, ...PAGES], stacks: true, seconds: 30, bufferMib: 128 },
  waste: { events: SLAB, stacks: false, seconds: 10, bufferMib: 32 },
  pages: { events: ['mm_page*'], stacks: true, seconds: 10, bufferMib: 64 },
  fragmentation: { events: ['mm_page_alloc_extfrag', ...PAGES], stacks: true, seconds: 30, bufferMib: 64 },
};

function tracefsLines({ events, stacks, seconds, bufferMib }: Plan, folder: string): string[] {
  return [
    'cd /sys/kernel/tracing',
    'echo 0 > tracing_on; echo > set_event; echo > trace',
    `echo ${bufferMib * 1024} > buffer_size_kb; echo 8192 > saved_cmdlines_size`,
    `echo ${Number(stacks)} > options/stacktrace; echo 1 > options/sym-offset`,
    `(cd events/kmem; for e in ${events.join(' ')}; do echo 1 > $e/enable; done)`,
    `echo 1 > tracing_on; sleep ${seconds}; echo 0 > tracing_on`,
    `cat trace > ${folder}/trace.txt; cat /proc/kallsyms > ${folder}/kallsyms`,
    'echo > set_event; echo 0 > options/stacktrace; echo 1408 > buffer_size_kb',
  ];
}

/** The commands, to be run as root, and the files to open afterwards. */
export function recipe(question: Question, tool: Tool): { commands: string; open: string } {
  const plan = PLANS[question];
  const { stacks, seconds, bufferMib } = plan;
  const events = plan.events.map((event) => `-e 'kmem:${event}'`).join(' ');
  switch (tool) {
    case 'trace-cmd':
      return {
        commands: `trace-cmd record -b ${bufferMib * 1024}${stacks ? ' -T' : ''} \\\n  ${events} \\\n  sleep ${seconds}\ntrace-cmd reset`,
        open: 'trace.dat',
      };
    case 'perf':
      return {
        commands: `perf record -a -c 1 -m ${bufferMib}M${stacks ? ' -g' : ''} -o perf.data \\\n  ${events} \\\n  sleep ${seconds}\ncat /proc/kallsyms > kallsyms; chown "\${SUDO_USER:-root}" perf.data`,
        open: 'perf.data and kallsyms together',
      };
    case 'tracefs':
      return { commands: tracefsLines(plan, '/tmp').join('\n'), open: '/tmp/trace.txt and /tmp/kallsyms together' };
    case 'adb': {
      const script = tracefsLines({ ...plan, bufferMib: bufferMib / 2 }, '/data/local/tmp').map((line) => `  ${line}`);
      const commands = [
        'adb root && adb wait-for-device',
        "adb shell '",
        ...script,
        "'",
        'adb pull /data/local/tmp/trace.txt /data/local/tmp/kallsyms .',
      ];
      return { commands: commands.join('\n'), open: 'trace.txt and kallsyms together' };
    }
  }
}
