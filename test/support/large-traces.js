// Traces of any size, for the benchmark and for tests that need a load to take a while.
import { closeSync, openSync, writeSync } from 'node:fs';
import { fixture } from './fixtures.js';

/** Repeats the planted recording, each copy with times, pointers and frames of its own. Gives the number of copies. */
export function writeRepeated(path, bytes) {
  const text = fixture('planted.txt.gz')
    .toString('latin1')
    .replace(/^#.*\n/gm, '')
    .replace(/ +(\d)(\.\d{6}: )/g, ' 10000$1$2')
    .replace(/pfn=0x(\w+)/g, (_, frame) => `pfn=0x1000${frame.padStart(5, '0')}`);
  const copy = Buffer.from(text, 'latin1');
  const placesOf = (pattern) => Array.from(text.matchAll(pattern), (match) => match.index);
  const [tensOfSeconds, prefixes] = [placesOf(/10000(?=\d\.\d{6}: )/g), placesOf(/(?<=pfn=0x)|(?<=ptr=)(?!0{16})/g)];
  const copies = Math.ceil(bytes / copy.length);
  const file = openSync(path, 'w');
  for (let number = 0; number < copies; number++) {
    const [time, prefix] = [Buffer.from(String(10000 + number)), Buffer.from((0x1000 + number).toString(16))];
    for (const at of tensOfSeconds) copy.set(time, at);
    for (const at of prefixes) copy.set(prefix, at);
    writeSync(file, copy);
  }
  closeSync(file);
  return copies;
}

function line(step, { task = 1, cpu = 0 }, event) {
  const time = (10 + step / 1e6).toFixed(6);
  return `          worker-${String(task).padEnd(7)} [${String(cpu).padStart(3, '0')}] ..... ${time}: ${event}\n`;
}

const pointerOf = (number) => `ffff88${(number * 64).toString(16).padStart(10, '0')}`;
const kmalloc = (site, pointer) =>
  `kmalloc: call_site=${site}+0x1b/0x40 ptr=${pointer} bytes_req=60 bytes_alloc=64 gfp_flags=GFP_KERNEL node=-1 accounted=false`;
const kfree = (pointer) => `kfree: call_site=drop+0x10/0x20 ptr=${pointer}`;

/** An allocation that is freed, by `freer`, nine times in ten. */
function churn(step, site, owner = {}, freer = owner) {
  const freed = Math.imul(step, 0x9e3779b1) % 10 === 0 ? '' : line(step, freer, kfree(pointerOf(step)));
  return line(step, owner, kmalloc(site, pointerOf(step))) + freed;
}

/** Each at its full size: `count` of the thing named, in `steps` steps. */
export const HARD_CASES = {
  'live objects': {
    count: 20_000_000,
    steps: 20_000_000,
    text: (step) => line(step, {}, kmalloc('keep', pointerOf(step))),
  },
  'call sites': { count: 50_000, steps: 2_000_000, text: (step, count) => churn(step, `site_${step % count}`) },
  tasks: { count: 100_000, steps: 2_000_000, text: (step, count) => churn(step, 'work', { task: 1 + (step % count) }) },
  stacks: {
    count: 500_000,
    steps: 1_000_000,
    text(step, count) {
      const callers = [...String(step % count).padStart(6, '0')].map(
        (digit, depth) => ` => caller_${depth}_${digit}\n`,
      );
      return `${line(step, {}, kmalloc('kstrdup', pointerOf(step)))}${line(step, {}, '<stack trace>')} => __kmalloc\n => kstrdup\n${callers.join('')} => do_syscall_64\n`;
    },
  },
  CPUs: {
    count: 512,
    steps: 2_000_000,
    text: (step, count) => churn(step, 'work', { cpu: step % count }, { cpu: Math.floor(step / count) % count }),
  },
  'high-bit pointers': {
    count: 4_000_000,
    steps: 4_000_000,
    text: (step) => line(step, {}, kmalloc('keep', `${(0xff000000 + step).toString(16)}00000000`)),
  },
};

export function writeHardCase(path, { count, steps, text }, scale) {
  const file = openSync(path, 'w');
  for (let from = 0; from < steps * scale; from += 10_000) {
    writeSync(
      file,
      Array.from({ length: 10_000 }, (_, index) => text(from + index, Math.round(count * scale))).join(''),
    );
  }
  closeSync(file);
}
