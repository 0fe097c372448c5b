// What binary files say about the kernel: its symbols, its page size and its pageblock order.
import { describe, expect, test } from 'vitest';
import { SymbolTable } from '../../src/formats/symbols/symbols';
import { readTraceDat } from '../../src/formats/trace-dat/trace-dat';
import { evaluate } from '../../src/formats/tracing-data/c-expression';
import { Source } from '../../src/source/source';
import { fileOf, reportOf } from '../support/analyze.js';
import { kmalloc } from '../support/events.js';
import { traceDatOf } from '../support/trace-dat-writer.js';

describe('an address', () => {
  const table = new SymbolTable(
    Buffer.from(`ffffffff81000000 T first
ffffffff81000040 T _stext
ffffffff81003000 T _etext
ffffffff81200000 D __start_rodata
ffffffffc0010000 t one_open	[one]
ffffffffc0012f00 t one_close	[one]
ffffffffc0015000 d one_table	[one]
ffffffffc0630000 t two_open	[two]
ffffffffc0631c40 t two_exit	[two]
ffffffffc0640000 t three_open	[three]
`),
  );

  test.each([
    [0xffffffff8100001bn, { name: 'first', offset: 0x1b, size: 0x40 }],
    [0xffffffffc0012000n, { name: 'one_open', offset: 0x2000, size: 0x2f00, module: 'one' }],
    [0xffffffffc0013100n, { name: 'one_close', offset: 0x200, module: 'one' }],
    [0xffffffffc0631c50n, { name: 'two_exit', offset: 0x10, module: 'two' }],
  ])('%s lies in %j', (address, symbol) => {
    expect(table.resolve(address)).toEqual(symbol);
  });

  test.each([
    ['past the end of the kernel’s code', 0xffffffff81003010n],
    ['between a module’s code and its data', 0xffffffffc0014010n],
    ['in the page after a module’s last function', 0xffffffffc063205fn],
    ['past the last symbol of all', 0xffffffffc0641000n],
  ])('%s has no name', (_, address) => {
    expect(table.resolve(address)).toBeUndefined();
  });
});

describe('a buffer from an earlier boot', () => {
  const kallsyms =
    'ffffffff91000000 T _text\nffffffff91000100 t beta\nffffffff91000180 t other\n' +
    'ffffffffc0500000 t gamma\t[extra]\nffffffff81000000 t wrong\t[newcomer]\n';
  const sitesWith = async (options) => {
    const { slab } = await reportOf(traceDatOf([kmalloc('beta', 1), kmalloc('gamma', 2)], { kallsyms, ...options }));
    return slab.sites.map(({ site }) => site).sort();
  };

  test('has the names of that boot', async () => {
    const bootInfo = 'ffffffff81000000\t[kernel]\nffffffff81000200\textra\n';
    const modules = 'extra 16384 0 - Live 0xffffffffc0500000\n';
    expect(await sitesWith({ bootInfo, modules })).toEqual(['beta+0x10', 'gamma+0x10']);
  });

  test('has those of the kernel itself in the older form', async () => {
    expect(await sitesWith({ bootInfo: 'text delta:\t268435456\ndata delta:\t268435456\n' })).toContain('beta+0x10');
  });

  test('is the present boot’s once it has been started again', async () => {
    expect(await sitesWith({ bootInfo: '# Current\n' })).toEqual(['wrong+0x110', 'wrong+0x210']);
  });
});

test.each([
  [4096, undefined, 4096],
  [16_384, 'Linux host 6.12.9 x86_64', 4096],
  [65_536, 'Linux host 6.1.0-58 ppc64le', 65_536],
  [16_384, 'Linux host 6.12.9 aarch64', undefined],
  [16_384, undefined, undefined],
])('sub-buffers of %i bytes on %s mean pages of %s', async (subBuffer, uname, pageSize) => {
  const file = traceDatOf([kmalloc('alpha', 1)], { subBuffer, uname });
  const reading = readTraceDat(new Source({ origin: fileOf(file), layers: [] }), 1000, { index: 0, count: 1 });
  let step = await reading.next();
  while (!step.done) step = await reading.next();
  expect([step.value.subBufferSize, step.value.pageSize]).toEqual([subBuffer, pageSize]);
});

test.each([
  ['(21 - 12), REC->alloc_migratetype', 9n],
  [
    '__builtin_choose_expr((sizeof(int) == sizeof(*(8 ? ((void *)((long)(9 - 10) * 0l)) : (int *)8))), ' +
      '(((unsigned int)((29 - 16))) < ((unsigned int)(10)) ? ((unsigned int)((29 - 16))) : ((unsigned int)(10))), ' +
      '({ typeof(9) a = (9); _Static_assert(1, "a, b"); a; })), REC->alloc_migratetype',
    10n,
  ],
  [
    '({ unsigned int __x_5 = ((21 - 12)); unsigned int __y_6 = (10); ((__x_5) < (__y_6) ? (__x_5) : (__y_6)); }), 4',
    9n,
  ],
  ['pageblock_order, REC->alloc_migratetype', undefined],
])('the pageblock order in %s is %s', (expression, order) => {
  expect(evaluate(expression)).toBe(order);
});
