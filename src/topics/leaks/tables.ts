import type { Analysis } from '../../model/analysis';
import { codeLabel } from '../../model/code-names';
import type { Link } from '../../model/views';
import { type Column, fields, type Tabular, tabular } from '../table';
import { type LeakEntry, leakEntries, type LeakRow } from './leaks';

const LEAK_COLUMNS: Column<LeakEntry>[] = [
  {
    key: 'owner',
    label: 'Allocated by',
    unit: 'code',
    value: ({ row }) => codeLabel({ function: row.site ?? row.function, module: row.module }),
  },
  ...fields<LeakRow>(
    ['kind', 'Kind', 'text'],
    ['verdict', 'Verdict', 'badge'],
    ['pattern', 'As', 'text'],
    ['confidence', 'Confidence', 'text'],
    ['liveBytes', 'Live bytes', 'bytes'],
    ['liveObjects', 'Live', 'count'],
    ['allocs', 'Allocs', 'count'],
    ['growth', 'Growth', 'growth'],
    ['meanAge', 'Mean age', 'duration'],
    ['oldestAge', 'Oldest', 'duration'],
    ['reason', 'Reason', 'note'],
  ).map((column) => ({ ...column, value: ({ row }: LeakEntry) => column.value(row) })),
  {
    key: 'curve',
    label: 'Over time',
    unit: 'curve',
    hint: 'Live bytes across the selected range',
    value: (entry) => entry.curve(),
  },
];

export const LEAK_TABLES = {
  leaks: (a) =>
    tabular(leakEntries(a), LEAK_COLUMNS, ({ row, filters }): Link => {
      if (row.pattern === 'slab pages') return { view: 'pages', options: { by: 'caller' } };
      return {
        view: 'allocations',
        filters,
        options: { memory: row.kind === 'page' ? 'pages' : 'slab', status: 'live' },
      };
    }),
} satisfies Record<string, (a: Analysis) => Tabular>;
