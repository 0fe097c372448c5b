import { timelineChart } from '../chart';
import type { Topic } from '../topic';
import { pageFindings } from './findings';
import { pageReport } from './report';
import { pageStats } from './stats';
import { PAGE_TABLES } from './tables';

export const pages = {
  view: 'pages',
  findings: pageFindings,
  tables: PAGE_TABLES,
  charts: {
    livePages: timelineChart('count', { livePages: 'Live pages' }),
    frees: timelineChart('rate', { directFrees: 'Direct', batchedFrees: 'Batched' }),
  },
  stats: { pages: pageStats },
  report: pageReport,
} satisfies Topic;
