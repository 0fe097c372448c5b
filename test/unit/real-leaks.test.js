// Leaks in the kernel's own code, and kernels at ordinary work. test/fixtures/README.md says what happened in each.
import { describe, expect, test } from 'vitest';
import { EVERYTHING, open, reportOf } from '../support/analyze.js';
import { fixture } from '../support/fixtures.js';

const filesOf = (names) => names.split('+').map((name) => fixture(`leaks/${name}.xz`));
const suspectsIn = ({ leaks }) => leaks.map((row) => `${row.kind} ${row.function} ${row.liveBytes}`).sort();
const countFindings = ({ findings }) => findings.filter(({ kind }) => kind === 'leak').length;

test.each([
  [
    'file_ref.txt',
    [
      'slab __d_alloc 8448',
      'slab alloc_empty_file 5952',
      'slab prepare_creds 6528',
      'slab sk_prot_alloc.constprop.0 32640',
      'slab sock_alloc_inode 23040',
    ],
  ],
  [
    'mm_ref.txt',
    ['percpu __percpu_counter_init_many 6048', 'percpu mm_init.constprop.0 6048', 'slab copy_process 78080'],
  ],
  ['memcg_percpu.txt', ['percpu mem_cgroup_css_alloc 139776']],
  [
    'bpf_vmalloc.txt',
    [
      'slab __get_vm_area_node 2592',
      'slab __vmalloc_node_range_noprof 216',
      'vmalloc __vmalloc_node_range_noprof 110592',
    ],
  ],
  ['pinned_pages.txt', ['page __handle_mm_fault 3796992']],
])('%s is one bug', async (name, suspects) => {
  const report = await reportOf(filesOf(name));
  expect([suspectsIn(report), countFindings(report)]).toEqual([suspects, 1]);
});

test.each([
  ['healthy-read-files.txt', { security_inode_alloc: 'reclaimable cache', alloc_vmap_area: 'bookkeeping' }],
  ['healthy-web-requests.txt', { inet_twsk_alloc: 'freed late' }],
  ['healthy-cgroups.txt', { alloc_vmap_area: 'bookkeeping' }],
  ['dentry_ref-fixed.txt', {}],
])('%s accuses nothing', async (name, held) => {
  const { leaks, survivors, findings } = await reportOf(filesOf(name));
  expect([leaks, findings]).toEqual([[], []]);
  expect(Object.fromEntries(survivors.map((row) => [row.function, row.pattern]))).toMatchObject(held);
});

test('leaked dentries are unexplained by themselves, and new growth against a healthy run', async () => {
  const healthy = await open(filesOf('dentry_ref-fixed.txt'));
  const { session, report } = await open(filesOf('dentry_ref.txt'));
  const { leaks, survivors } = await report();
  // The leaked entries of /proc pin the pids of ended processes, and those are no cache.
  expect([leaks, survivors[1]]).toMatchObject([
    [{ function: 'alloc_pid' }],
    { function: 'shmem_alloc_inode', verdict: 'unexplained growth' },
  ]);
  await session.setBaseline('healthy.json', healthy.session.exportReport(EVERYTHING));
  const { rows } = session.table(EVERYTHING, { id: 'compare-leaks' }, { offset: 0, limit: 100 });
  expect(rows.map(({ cells: [name, change] }) => `${name}: ${change}`).sort()).toEqual([
    '__d_alloc: new growth',
    'alloc_pid: appeared',
    'proc_alloc_inode: new growth',
    'shmem_alloc_inode: new growth',
    'shmem_symlink: new growth',
  ]);
});

describe('four leaks at once, of per-CPU memory, vmalloc, skbs and objects for kfree_rcu', () => {
  const OWNERS = [
    'percpu fib_nh_common_init 1152',
    'slab bpf_prog_alloc_no_stats 3120',
    'vmalloc bpf_prog_alloc_no_stats 122880',
  ];
  const SKBS = ['slab netlink_ack 44928', 'slab netlink_dump 239616'];
  const DEFERRED = 'slab __x64_sys_timerfd_create 10240';

  test.each([
    ['families.dat', SKBS],
    ['families-raw.txt', SKBS],
    ['families-perf.data+families-perf-kallsyms', ['slab netlink_ack 45760', 'slab netlink_dump 284416']],
  ])('are four findings in %s', async (names, skbs) => {
    const report = await reportOf(filesOf(names));
    expect([suspectsIn(report), countFindings(report)]).toEqual([[...OWNERS, DEFERRED, ...skbs].sort(), 4]);
    // The trace has three ioremaps too.
    expect(report.vmalloc.sites.map((site) => site.function)).toEqual(['bpf_prog_alloc_no_stats']);
  });
});

describe('an unloaded module', () => {
  const LEFT = ['page ring_setup 8192', 'slab calibration_load 4096', 'slab port_name_set 24'];

  test.each(['unload.dat+unload-kallsyms', 'unload-perf.data+unload-perf-kallsyms'])(
    'left three things in %s',
    async (names) => {
      const report = await reportOf(filesOf(names));
      expect(suspectsIn(report)).toEqual(LEFT);
      expect(report.modules).toMatchObject([
        { module: 'planted', pageBytes: 16_384, vmallocBytes: 16_384, leftBytes: 12_312 },
      ]);
    },
  );

  test('is known by the time at which it ran, once its names are gone', async () => {
    const { leaks } = await reportOf(filesOf('unload.dat'));
    expect(leaks.map((row) => [row.liveBytes, row.confidence])).toEqual(
      [8192, 4096, 24].map((bytes) => [bytes, 'medium']),
    );
  });

  test('with hashed pointers may have used kfree_rcu, and the page says why it cannot tell', async () => {
    const report = await reportOf(filesOf('unload-hashed.txt+unload-kallsyms'));
    expect(suspectsIn(report)).toEqual([...LEFT, 'slab rule_add 256']);
    expect(report.leaks.at(-1).doubts).toEqual([expect.stringContaining('kfree_rcu')]);
    expect(report.health.caveats.map(({ id }) => id)).toContain('useless-probe');
  });

  test('that is healthy leaves nothing', async () => {
    const { leaks, findings, modules } = await reportOf(filesOf('dummy.dat+dummy-kallsyms'));
    expect([leaks, findings, modules]).toMatchObject([[], [], [{ module: 'dummy', percpuBytes: 1896, leftBytes: 0 }]]);
  });
});
