import { Family } from '../../../assembly/schema/families';
import { FAMILY_REPORT, familyTopic } from '../family-topic';
import { reportPart } from '../report-part';
import type { Topic } from '../topic';

const { table, stats, report } = familyTopic(Family.Vmalloc);

export const vmalloc = {
  tables: { vmalloc: table },
  stats: { vmalloc: stats },
  report: reportPart({ vmalloc: FAMILY_REPORT }, (analysis) => ({ vmalloc: report(analysis) })),
} satisfies Topic;
