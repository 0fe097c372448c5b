// Version 7 lists its CPUs at the very end. When that is cut off, their data can still be found by walking the file.
import { Damage } from '../../shared/errors';
import { SECTION_HEADER_BYTES, type TraceDatFile } from './trace-dat-file';
import type { CpuData } from './trace-dat-header';

export interface FoundSection {
  readonly id: number;
  readonly at: number;
}

/** The sections from `at` on, as far as they can be followed. */
export async function walkSections(file: TraceDatFile, at: number): Promise<FoundSection[]> {
  const sections: FoundSection[] = [];
  while (at + SECTION_HEADER_BYTES <= file.origin.size && sections.length < 64) {
    const { id, size } = await file.sectionHeader(at);
    sections.push({ id, at });
    at += SECTION_HEADER_BYTES + size;
  }
  return sections;
}

/** CPUs lie one after another, each from a page boundary. Their numbers are lost, so they are counted from 0. */
export async function findCpuData(file: TraceDatFile, sectionAt: number, pageSize: number): Promise<CpuData[]> {
  const { isCompressed, size } = await file.sectionHeader(sectionAt);
  const aligned = (offset: number): number => Math.ceil(offset / pageSize) * pageSize;
  const first = aligned(sectionAt + SECTION_HEADER_BYTES);
  const end = Math.min(file.origin.size, size === 0 ? Infinity : sectionAt + SECTION_HEADER_BYTES + size);
  const cursor = file.cursor(first, end);
  const starts: number[] = [];
  try {
    for (let previous = 0n; first + cursor.position < end && starts.length < 8191;) {
      const at = first + cursor.position;
      if (isCompressed) {
        starts.push(at);
        for (let chunks = await cursor.u32(); chunks > 0; chunks--) await cursor.skip((await cursor.u32()) + 4);
      } else {
        // Time runs backwards where the next CPU begins.
        const time = await cursor.big();
        if (starts.length === 0 || time < previous) starts.push(at);
        previous = time;
      }
      await cursor.skip(aligned(cursor.position) - cursor.position);
    }
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
  }
  return starts.map((offset, cpu) => ({
    cpu,
    offset,
    size: (starts.at(cpu + 1) ?? end) - offset,
    pageSize,
    isCompressed,
  }));
}
