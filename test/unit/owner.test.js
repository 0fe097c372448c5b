import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { shownLabels } from '../../src/topics/owner/frames';
import { EVERYTHING, open } from '../support/analyze.js';
import { kfree, kmalloc, pageAlloc, pageFree, randomFrom, traceOf } from '../support/events.js';
import { fixture } from '../support/fixtures.js';

const ROUNDS = 400;
const ROUND_MICROSECONDS = 50_000;

/** One allocation a round. `roundOf` gives whether it leaks, and whatever else sets it apart. */
function rounds(roundOf, site = 'subject') {
  return Array.from({ length: ROUNDS }, (_, round) => {
    const { leaks, freedBy = 'drop', ...traits } = roundOf(round);
    const time = round * ROUND_MICROSECONDS;
    const free = { ...kfree(round + 1), site: freedBy, time: time + 100 };
    return [{ ...kmalloc(site, round + 1), time, ...traits }, ...(leaks ? [] : [free])];
  }).flat();
}

async function ownerIn(events, choice = { function: 'subject' }, selection = EVERYTHING) {
  const { session } = await open(traceOf(events));
  return session.query(selection, 'owner', [choice]);
}

const sentencesOf = ({ page }) => page.differences.map(({ before, trait, after }) => `${before} ${trait}${after}`);

describe('what sets the survivors apart', () => {
  test.each([
    [
      'came through bad_open',
      { stack: ['subject', 'helper', 'bad_open', 'ioctl'] },
      { stack: ['subject', 'helper', 'good_open', 'ioctl'] },
    ],
    [
      'came through ioctl+0x20',
      { stack: ['subject+0x10/0x40', 'ioctl+0x20/0x90'] },
      { stack: ['subject+0x10/0x40', 'ioctl+0x60/0x90'] },
    ],
    ['came from the task worker', { task: 'worker', pid: 9 }, {}],
    ['came from the task cat-9', { pid: 9 }, {}],
    ['asked for 33 B', { requested: 33 }, {}],
    ['used the flags GFP_ATOMIC', { gfp: 'GFP_ATOMIC' }, {}],
    ['came from CPU 3', { cpu: 3 }, {}],
  ])('they %s', async (words, ofSurvivors, ofOthers) => {
    const owner = await ownerIn(rounds((round) => (round % 4 === 0 ? { leaks: true, ...ofSurvivors } : ofOthers)));
    expect(sentencesOf(owner)).toEqual([`All survivors ${words}, and none of the freed ones did.`]);
  });

  test('they come from one phase', async () => {
    const [sentence, ...others] = sentencesOf(
      await ownerIn(rounds((round) => ({ leaks: round >= 100 && round < 200 }))),
    );
    expect(sentence).toMatch(/^All survivors came between 14\.9\d+ and 19\.9\d+, and none of the freed/);
    expect(others).toEqual([]);
  });

  test('the strongest comes first, with both shares', async () => {
    const owner = await ownerIn(
      rounds((round) => ({ leaks: round % 8 === 0, cpu: round % 4, requested: round % 8 === 0 ? 33 : 60 })),
    );
    expect(sentencesOf(owner)).toEqual([
      'All survivors asked for 33 B, and none of the freed ones did.',
      'All survivors came from CPU 0, and 14.3% of the freed ones did.',
    ]);
  });

  test.each([1, 2, 3, 4, 5])('nothing does when a few are lost by chance (seed %i)', async (seed) => {
    const random = randomFrom(seed);
    const anyOf = (count) => Math.floor(random() * count);
    const owner = await ownerIn(
      rounds(() => ({
        leaks: random() < 0.03,
        cpu: anyOf(4),
        pid: 1 + anyOf(9),
        requested: 33 + anyOf(3),
        stack: ['subject', `caller_${anyOf(5)}`],
      })),
    );
    expect(owner.page.hasSurvivors).toBe(true);
    expect(sentencesOf(owner)).toEqual([]);
    expect(owner.page.whyNoDifference).toMatch(/^Nothing does/);
  });
});

describe('who frees the others', () => {
  const freersOf = ({ page }) =>
    page.freeing.freers.map(({ label, share, meanLifetime }) => [label, share, meanLifetime]);

  test('each site has its share and lifetime', async () => {
    const owner = await ownerIn(
      rounds((round) => ({ leaks: round % 5 === 0, freedBy: round % 5 === 1 ? 'abort' : 'finish' })),
    );
    expect(freersOf(owner)).toEqual([
      ['finish+0x10', 0.75, expect.closeTo(100e-6, 7)],
      ['abort+0x10', 0.25, expect.closeTo(100e-6, 7)],
    ]);
  });

  test('the frees for another caller are left out', async () => {
    const owner = await ownerIn(
      rounds((round) =>
        round % 4 === 0
          ? { leaks: round % 8 === 0, stack: ['subject', 'send'], freedBy: 'receive' }
          : { stack: ['subject', 'reply'], freedBy: 'elsewhere' },
      ),
    );
    expect(freersOf(owner).map(([label, share]) => [label, share])).toEqual([['receive+0x10', 1]]);
  });

  test('pages without stacks are freed by a task', async () => {
    const events = [pageAlloc(1), pageAlloc(2), { ...pageFree(1), task: 'reaper', pid: 8 }];
    expect(freersOf(await ownerIn(events, { task: 'cat' }))).toEqual([['task reaper', 1, expect.closeTo(0.002, 5)]]);
  });

  test('nobody does when all survive; the cost of a day follows from the rate', async () => {
    const { page, report } = await ownerIn([...rounds(() => ({ leaks: true })), { ...kfree(9999), time: 20e6 }]);
    expect(page.freeing.freers).toEqual([]);
    expect(report).toContain('None of its objects was freed.');
    // 64 bytes twenty times a second are 105 MiB a day.
    expect(page.stats.find(([label]) => label === 'In a day')[1]).toMatch(/^10[4-7] MiB$/);
  });
});

test('the page follows the range but not the filters, and a stranger has none', async () => {
  const events = rounds((round) => ({ leaks: round % 2 === 0, cpu: round % 4 }));
  const id = 'slab:subject+0x10';
  const liveIn = async (selection) => (await ownerIn(events, { id }, selection)).page.row.liveObjects;
  expect(await liveIn({ filters: { cpu: '1' } })).toBe(200);
  expect(await liveIn({ filters: {}, range: { from: 0, to: 9.99e9 } })).toBe(100);
  expect(await ownerIn(events, { id: 'slab:stranger' })).toBeUndefined();
});

test.each(['leaks/pinned_pages.txt.xz', 'leaks/bpf_vmalloc.txt.xz'])(
  'every owner in %s has a page that adds up',
  async (file) => {
    const { session } = await open(fixture(file));
    const { rows } = session.table(EVERYTHING, { id: 'leaks' }, { offset: 0, limit: Infinity });
    expect(rows.length).toBeGreaterThan(5);
    for (const { link } of rows) {
      const { page, report } = session.query(EVERYTHING, 'owner', [link.options]);
      const ended = page.freeing.freers.reduce((sum, { count }) => sum + count, 0);
      expect([page.id, ended + page.row.liveObjects]).toEqual([page.id, page.row.allocs]);
      expect(page.survivors).not.toEqual([]);
      expect(report).not.toMatch(/NaN|undefined|Infinity/);
    }
  },
);

test('a name from the trace stays one word in a command', async () => {
  const site = "f';echo;$(echo)`echo`";
  const { page } = await ownerIn(
    rounds(() => ({ leaks: true }), site),
    { task: 'cat' },
  );
  const { command } = page.steps[0];
  const words = execFileSync('sh', ['-c', `printf '%s\\n' ${command}`], { encoding: 'utf8' });
  expect(words).toBe(`scripts/faddr2line\nvmlinux\n${site}+0x10/0x40\n`);
});

test('a bug report is ASCII in 72 columns, whatever the names', async () => {
  const stack = ['subject', 'long_'.repeat(30), 'do_syscall_64'];
  const { report } = await ownerIn(rounds((round) => ({ leaks: round % 2 === 0, stack })));
  expect(report).toMatch(/^Possible memory leak in subject\+0x10\n[^]*Allocated at\n-+\n {2}subject\+0x10\n {2}long_/);
  expect(report).not.toContain('do_syscall_64');
  expect(report.split('\n').filter((line) => !/^[ -~]{0,72}$/.test(line))).toEqual([]);
});

test.each([
  [
    ['f', '__x64_sys_read'],
    ['do_syscall_64', 'entry_SYSCALL_64_after_hwframe', '0x7f12'],
  ],
  [
    ['f', '__arm64_sys_read'],
    ['invoke_syscall.constprop.0', 'do_el0_svc', 'el0_svc', 'el0t_64_sync'],
  ],
  [
    ['f', 'kthread'],
    ['ret_from_fork', 'ret_from_fork_asm'],
  ],
  [
    ['rcu_core', 'sysvec_apic_timer_interrupt'],
    ['asm_sysvec_apic_timer_interrupt', 'default_idle'],
  ],
])('a stack is shown as far as %j', (shown, beyond) => {
  expect(shownLabels([...shown, ...beyond])).toEqual(shown);
});

describe('who grew', () => {
  async function bandsOf(content, stacking) {
    const { session } = await open(content);
    const { chart } = session.query(EVERYTHING, 'growth', ['slab', stacking]);
    return {
      note: chart.note,
      bands: chart.series.map(({ label, values, tone }) => ({ label, bytes: values.at(-1), tone })),
    };
  }

  test('a small suspect has a band among larger holders', async () => {
    const pools = Array.from({ length: 20 }, (_, pool) => ({
      ...kmalloc(`pool_${pool}`, 1000 + pool, 2 ** 20, 2 ** 20),
      time: 0,
    }));
    const { bands } = await bandsOf(traceOf([...pools, ...rounds((round) => ({ leaks: round % 2 === 0 }))]));
    expect(bands[0]).toEqual({ label: 'subject+0x10', bytes: 200 * 64, tone: 'suspect' });
    expect(bands.at(-1)).toEqual({ label: '14 others', bytes: 14 * 2 ** 20, tone: 'rest' });
  });

  test('a family whose frees were not recorded is not drawn', async () => {
    expect(await bandsOf(traceOf(rounds(() => ({ leaks: true }))))).toEqual({
      bands: [],
      note: expect.stringContaining('not recorded'),
    });
  });

  test('memory that is freed without events is in no band, however they are stacked', async () => {
    const trace = fixture('planted.txt.gz');
    const { session, report } = await open(trace);
    const { rows, headings } = session.table(
      EVERYTHING,
      { id: 'leaks' },
      { search: 'freed without events', offset: 0, limit: 99 },
    );
    const column = headings.findIndex(({ key }) => key === 'liveBytes');
    const silentBytes = rows
      .filter(({ cells }) => cells.includes('slab'))
      .reduce((sum, { cells }) => sum + cells[column], 0);
    expect(silentBytes).toBeGreaterThan(250_000);
    for (const stacking of ['owner', 'module', 'cache', 'task']) {
      const { bands, note } = await bandsOf(trace, stacking);
      expect(bands.reduce((sum, { bytes }) => sum + bytes, 0)).toBe((await report()).slab.liveBytes - silentBytes);
      expect(note).toContain('route_replace');
    }
  });
});

describe('the Overview’s sentence', () => {
  const answerFor = async (events) => (await open(traceOf(events))).session.query(EVERYTHING, 'overviewAnswer');

  test('names a leak and its size', async () => {
    expect(await answerFor(rounds((round) => ({ leaks: round % 2 === 0 })))).toEqual({
      sentence: expect.stringMatching(/^subject is (?:probably )?leaking: it left 12.5 KiB behind in 20 s\.$/),
      tone: 'alarm',
    });
  });

  test('says why a healthy system grows', async () => {
    const { session } = await open(fixture('leaks/healthy-read-files.txt.xz'));
    expect(session.query(EVERYTHING, 'overviewAnswer').sentence).toMatch(
      /^No leak shows .*ext4_alloc_inode grew .*reclaimable cache/,
    );
  });

  test('is calm only when the trace could have shown a leak', async () => {
    expect((await answerFor(rounds(() => ({})))).tone).toBe('calm');
    expect((await answerFor(rounds(() => ({ leaks: true })))).tone).not.toBe('calm');
  });
});
