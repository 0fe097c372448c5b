import { timelineChart } from '../chart';
import type { Topic } from '../topic';
import { slabFindings } from './findings';
import { slabReport } from './report';
import { slabStats } from './stats';
import { SLAB_TABLES } from './tables';

export const slab = {
  view: 'slab',
  findings: slabFindings,
  tables: SLAB_TABLES,
  charts: { liveSlab: timelineChart('bytes', { liveSlabBytes: 'Live slab' }) },
  stats: { slab: slabStats },
  report: slabReport,
} satisfies Topic;
