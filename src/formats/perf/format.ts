import { hasAt } from '../../shared/bytes';
import type { BinaryFormat } from '../format';
import { readPerfData } from './perf-data';

export const PERF_DATA: BinaryFormat = {
  name: 'perf.data',
  gives: 'events',
  reading: 'whole',
  recognises: ({ bytes }) => hasAt(bytes, 0, 'PERFILE2') || hasAt(bytes, 0, '2ELIFREP'),
  read: (source, batchEvents) => readPerfData(source, batchEvents),
};
