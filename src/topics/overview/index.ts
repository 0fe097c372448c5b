import { cpuStats } from '../cpus/stats';
import { fallbackStats } from '../fragmentation/stats';
import { pageStats } from '../pages/stats';
import { slabStats } from '../slab/stats';
import type { Topic } from '../topic';

export const overview = {
  stats: {
    overview: (analysis) => [
      ...slabStats(analysis).slice(0, 3),
      ...pageStats(analysis).slice(0, 2),
      ...cpuStats(analysis).slice(0, 2),
      ...fallbackStats(analysis).slice(0, 1),
    ],
  },
} satisfies Topic;
