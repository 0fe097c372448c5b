// A folder that stands in for /proc and /sys, so that the record script runs without touching a kernel.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

const SCRIPT = fileURLToPath(new URL('../../public/kmemscope-record.sh', import.meta.url));

export const TRACE = '  cat-7 [000] ..... 1.000000: kfree: call_site=f+0x1/0x9 ptr=00000000000000a0\n';
export const OTHER_PROBE = 'p:somebody/else vfs_read\n';

const KMEM = ['kmalloc', 'kfree', 'kmem_cache_alloc', 'kmem_cache_free', 'mm_page_alloc', 'mm_page_free'];
export const OLD_EVENTS = [...KMEM, 'kmalloc_node', 'kmem_cache_alloc_node'].map((name) => `kmem/${name}`);
export const NEW_EVENTS = [
  ...KMEM.map((name) => `kmem/${name}`),
  'percpu/percpu_alloc_percpu',
  'percpu/percpu_free_percpu',
  'vmalloc/alloc_vmap_area',
  'vmalloc/free_vmap_area_noflush',
  'vmscan/mm_vmscan_direct_reclaim_begin',
];

// tracefs fills an instance as it is made. Its pipe gives the trace, and ends once the recording has.
const MKDIR = `case $1 in */instances/*) ;; *) PATH=$REAL_PATH exec mkdir "$@" ;; esac
cp -R "$KMEMSCOPE_ROOT/template" "$1" && mkfifo "$1/trace_pipe" || exit
(
  exec 3<>"$1/trace_pipe"
  cat "$KMEMSCOPE_ROOT/events.txt" >&3
  while [ -d "$1" ] && ! ls -d "$KMEMSCOPE_ROOT"/out/*/after; do sleep 0.1; done
) >/dev/null 2>&1 &`;
// The instance is put aside, for tests to see how it was set up.
const RMDIR = 'mv "$1" "$KMEMSCOPE_ROOT/removed"';

function filesOf({ events, release, cpus, availableKb, overrun, flagsWithoutHashing, kallsyms }) {
  const cpuNumbers = Array.from({ length: cpus }, (_, cpu) => cpu);
  return {
    'bin/mkdir': `#!/bin/sh\n${MKDIR}\n`,
    'bin/rmdir': `#!/bin/sh\n${RMDIR}\n`,
    'bin/uname': `#!/bin/sh\necho ${release}\n`,
    'bin/mount': '#!/bin/sh\nexit 1\n',
    'events.txt': TRACE,
    'out/.keep': '',
    'proc/stat': `cpu 0\n${cpuNumbers.map((cpu) => `cpu${cpu} 0\n`).join('')}`,
    'proc/meminfo': `MemFree: 1 kB\nMemAvailable:   ${availableKb} kB\n`,
    'proc/slabinfo': 'slabinfo - version: 2.1\ndentry 10 21 192 21 1\nkmalloc-64 5 64 64 64 1\n',
    'proc/kallsyms': kallsyms,
    'proc/sys/vm/drop_caches': '',
    'proc/sys/kernel/kptr_restrict': '2\n',
    'sys/kernel/tracing/instances/.keep': '',
    'sys/kernel/tracing/kprobe_events': OTHER_PROBE,
    'template/trace': `kmalloc: gfp_flags=${flagsWithoutHashing} node=-1\n`,
    'template/options/hash-ptr': '1\n',
    'template/per_cpu/cpu0/stats': `entries: 0\noverrun: ${overrun}\ncommit overrun: 0\nnow ts: 1.5\n`,
    ...Object.fromEntries(events.map((event) => [`template/events/${event}/enable`, '0\n'])),
  };
}

export function fakeMachine(traits = {}) {
  const root = mkdtempSync(join(tmpdir(), 'kmemscope record '));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  const files = filesOf({
    events: NEW_EVENTS,
    release: '6.12.0',
    cpus: 4,
    availableKb: 1024 * 1024,
    overrun: 0,
    flagsWithoutHashing: 'GFP_KERNEL',
    kallsyms: 'ffffffff81000000 T _stext\n',
    ...traits,
  });
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content, { mode: 0o755 });
  }
  const archive = join(root, 'out/recording.tar.gz');
  const env = { PATH: `${root}/bin:${process.env.PATH}`, REAL_PATH: process.env.PATH, KMEMSCOPE_ROOT: root };

  return {
    root,
    /** A file's text without its last newline, or undefined. */
    read: (name) => (existsSync(join(root, name)) ? readFileSync(join(root, name), 'utf8').trimEnd() : undefined),
    list: (name) => readdirSync(join(root, name)).filter((entry) => entry !== '.keep'),
    members: () => execFileSync('tar', ['-tf', archive], { encoding: 'utf8' }).trimEnd().split('\n').sort(),
    member: (name) => execFileSync('tar', ['-xOf', archive, name], { encoding: 'utf8' }),
    /** Runs the script. `signal` is sent to it once it says that it is recording. */
    run(words, { signal } = {}) {
      const child = spawn('sh', [SCRIPT, '--output', archive, ...words], { env, stdio: ['ignore', 'ignore', 'pipe'] });
      let messages = '';
      child.stderr.on('data', (text) => {
        messages += text;
        if (signal !== undefined && String(text).includes('Recording for')) child.kill(signal);
      });
      return new Promise((resolve) => child.on('close', (status) => resolve({ status, messages, pid: child.pid })));
    },
  };
}
