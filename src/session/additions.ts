// What comes with a recording, or is dropped on it later: symbols and snapshots.
import { byteMeter, type Progress } from '../engine/load';
import type { InputFile } from '../formats/format';
import type { Inputs } from '../formats/sniff';
import type { SnapshotFile } from '../formats/snapshots';
import type { SymbolTable } from '../formats/symbols/symbols';
import type { Chunks } from '../shared/bytes';
import { sumOf } from '../shared/lists';
import { Source } from '../source/source';

export interface Symbols {
  /** The most trusted first. */
  readonly tables: readonly SymbolTable[];
  /** The names of the lists in which the kernel hid every address. */
  readonly hidden: readonly string[];
}

export interface FoundSnapshots {
  readonly found: readonly SnapshotFile[];
  /** The files that held any. */
  readonly files: readonly InputFile[];
}

function damageOf(file: InputFile, source: Source): string[] {
  return [...source.warnings].map((warning) => `${file.name}: ${warning}`);
}

export async function readSymbols({ symbols }: Inputs, warnings: string[]): Promise<Symbols> {
  const tables: SymbolTable[] = [];
  const hidden: string[] = [];
  for (const { file, format } of symbols) {
    const source = new Source(file);
    const table = await format.read(source);
    warnings.push(...damageOf(file, source));
    if (table.isAllZero) hidden.push(file.name);
    else tables.push(table);
  }
  return { tables, hidden };
}

export async function readSnapshots(
  { snapshots }: Inputs,
  warnings: string[],
  report: (progress: Progress) => void,
): Promise<FoundSnapshots> {
  const totalBytes = sumOf(snapshots, ({ file }) => file.origin.size);
  const advance = byteMeter(totalBytes, report);
  const found: SnapshotFile[] = [];
  const files: InputFile[] = [];
  let doneBytes = 0;
  async function* metered(source: Source): Chunks {
    for await (const chunk of source.read()) {
      advance((doneBytes + source.position) / totalBytes);
      yield chunk;
    }
  }
  for (const { file, format } of snapshots) {
    const source = new Source(file);
    const content = await format.read(file, metered(source));
    doneBytes += file.origin.size;
    if (content === undefined) continue;
    found.push(content);
    files.push(file);
    warnings.push(...damageOf(file, source));
  }
  return { found, files };
}
