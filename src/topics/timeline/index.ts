import { rateChart } from '../chart';
import type { Topic } from '../topic';
import { timelineReport } from './report';

export const timeline = {
  charts: {
    rates: rateChart({
      slabAllocs: 'Slab allocs',
      slabFrees: 'Slab frees',
      pageAllocs: 'Page allocs',
      pageFrees: 'Page frees',
    }),
  },
  report: timelineReport,
} satisfies Topic;
