import type { Analysis } from '../../model/analysis';
import { sumOf } from '../../shared/lists';
import { formatCount, listInWords, plural } from '../../shared/units';
import { type Finding, worstFew } from '../finding';
import { fallbackTasks, fallbackTotals, pageblockOrder, pageblocks } from './figures';
import { minFreeStepKib } from './min-free';

export function fragmentationFindings(analysis: Analysis): Finding[] {
  const { events, fragmenting, severe, changedOwnership } = fallbackTotals(analysis);
  if (fragmenting === 0) return [];
  const culprits = worstFew(fallbackTasks(analysis).filter((row) => row.fragmenting > 0));
  const polluted = pageblocks(analysis).filter((block) => block.fragmenting > 0);
  const step = minFreeStepKib(pageblockOrder(analysis.catalog).order, analysis.pageSize, 1);
  return [
    {
      kind: 'fragmentation',
      severity: severe > 0 ? 'high' : 'medium',
      title: `${listInWords(culprits.map((row) => row.task))} ${culprits.length === 1 ? 'fragments' : 'fragment'} memory: ${formatCount(fragmenting)} of ${plural(events, 'fallback')} mixed migrate types in a pageblock`,
      evidence:
        `${listInWords(culprits.map((row) => `${row.task} caused ${formatCount(row.fragmenting)}`))}. ${formatCount(severe)} were severe, and ${formatCount(changedOwnership)} changed a block’s owner. ` +
        `${plural(polluted.length, 'pageblock')} polluted; ${plural(
          sumOf(polluted, (block) => block.heldPages),
          'intruding page',
        )} still held.`,
      advice: `High-order allocations will start to fail. Raise vm.min_free_kbytes in steps of ${formatCount(step)} KiB for each NUMA node.`,
      link: { view: 'fragmentation' },
    },
  ];
}
