import { PerfRecord } from '../../../assembly/schema/perf';
import { type Bytes, hasAt } from '../../shared/bytes';
import type { BinaryFormat } from '../format';
import { readPerfData } from './perf-data';
import { sampleFilesBeside } from './perf-folder';
import { RECORD_HEADER_BYTES } from './perf-records';

export const PERF_DATA: BinaryFormat = {
  name: 'perf.data',
  gives: 'events',
  reading: 'whole',
  recognises: ({ bytes }) => hasAt(bytes, 0, 'PERFILE2') || hasAt(bytes, 0, '2ELIFREP'),
  companionsOf: sampleFilesBeside,
  read: readPerfData,
};

/** Whether the bytes are a chain of records without a header, as in a `data.N` of `perf record --threads`. */
export function startsWithPerfRecords(bytes: Bytes): boolean {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return [true, false].some((littleEndian) => {
    let hasSamples = false;
    for (let at = 0; at + RECORD_HEADER_BYTES <= bytes.length;) {
      const type: PerfRecord = view.getUint32(at, littleEndian);
      const size = view.getUint16(at + 6, littleEndian);
      if (type > PerfRecord.Compressed2 || size < RECORD_HEADER_BYTES) return false;
      hasSamples ||= [PerfRecord.Sample, PerfRecord.Compressed, PerfRecord.Compressed2].includes(type);
      at += size;
    }
    return hasSamples;
  });
}
