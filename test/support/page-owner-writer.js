// page_owner dumps of any size, for the benchmark and for tests.
import { closeSync, openSync, writeSync } from 'node:fs';

const OWNERS = 50;
const STACKS = 5000;
const RECORDS_AT_ONCE = 20_000;
const PFN_DIGITS = 9;

const ALLOCATOR = ['post_alloc_hook', 'get_page_from_freelist', '__alloc_pages_noprof', 'alloc_pages_mpol_noprof'];
const SYSTEM_CALL = ['vfs_write', 'ksys_write', 'do_syscall_64', 'entry_SYSCALL_64_after_hwframe'];

/** One record as 6.12 prints it. */
export function pageRecord({ pfn, order = 0, nanoseconds = 1000, callers }) {
  const frames = [...ALLOCATOR, ...callers, ...SYSTEM_CALL].map((name) => ` ${name}+0x12a/0x2b0\n`);
  return (
    `Page allocated via order ${order}, mask 0x140cca(GFP_HIGHUSER_MOVABLE|__GFP_COMP), pid 1939, tgid 1939 (work), ts ${nanoseconds} ns\n` +
    `PFN 0x${pfn.toString(16)} type Movable Block 12 type Movable Flags 0x2000020808(uptodate|swapbacked|node=0|zone=2)\n` +
    `${frames.join('')}Charged to memcg user.slice\n\n`
  );
}

/** Writes one dump of at least `bytes`, with 5,000 stacks in a scattered order. Gives the pages of each owner. */
export function writePageOwner(path, bytes) {
  const firstPfn = 16 ** (PFN_DIGITS - 1);
  const records = Array.from({ length: RECORDS_AT_ONCE }, (_, index) => {
    const stack = (Math.imul(index, 0x9e3779b1) >>> 8) % STACKS;
    const callers = [
      `owner_${stack % OWNERS}`,
      ...[...String(stack)].map((digit, depth) => `caller_${depth}_${digit}`),
    ];
    return { pfn: firstPfn, order: index % 16 === 0 ? 2 : 0, nanoseconds: 1e9 + index, callers };
  });
  const text = records.map(pageRecord).join('');
  const piece = Buffer.from(text, 'latin1');
  const pfnPlaces = Array.from(text.matchAll(/PFN 0x/g), (match) => match.index + match[0].length);
  const pieces = Math.ceil(bytes / piece.length);
  const file = openSync(path, 'w');
  for (let number = 0; number < pieces; number++) {
    pfnPlaces.forEach((at, index) =>
      piece.latin1Write((firstPfn + 4 * (number * RECORDS_AT_ONCE + index)).toString(16), at),
    );
    writeSync(file, piece);
  }
  closeSync(file);
  const pages = {};
  for (const { order, callers } of records) pages[callers[0]] = (pages[callers[0]] ?? 0) + pieces * 2 ** order;
  return pages;
}
