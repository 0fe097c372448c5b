import { Family } from '../../../assembly/schema/families';
import { FAMILY_REPORT, familyTopic } from '../family-topic';
import { reportPart } from '../report-part';
import type { Topic } from '../topic';

const { table, stats, report } = familyTopic(Family.Percpu);

export const percpu = {
  tables: { percpu: table },
  stats: { percpu: stats },
  report: reportPart({ percpu: FAMILY_REPORT }, (analysis) => ({ percpu: report(analysis) })),
} satisfies Topic;
