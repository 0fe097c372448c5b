import { hasAt } from '../../shared/bytes';
import type { BinaryFormat } from '../format';
import { TRACING_MAGIC } from '../tracing-data/tracing-data';
import { readTraceDat } from './trace-dat';

export const TRACE_DAT: BinaryFormat = {
  name: 'trace.dat',
  gives: 'events',
  reading: 'whole',
  recognises: ({ bytes }) => hasAt(bytes, 0, TRACING_MAGIC),
  hasLanes: true,
  read: (source, batchEvents, _, lane) => readTraceDat(source, batchEvents, lane),
};
