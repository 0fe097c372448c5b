// Raw values under their column keys: bytes, seconds, and shares from 0 to 1.
import Papa from 'papaparse';
import type { Cell, Column, TablePage } from '../topics/table';

/** Text that a spreadsheet would run as a formula; it gets a leading apostrophe. */
const FORMULA = /^[\s]*[=+\-@]|^[\t\r]/;
/** Text such as an address, which needs no quotes and seldom comes again. */
const PLAIN = /^0x[0-9a-f]+$/;
/** Without it, Excel takes UTF-8 for the local code page. */
const BYTE_ORDER_MARK = '\ufeff';
const LINE_END = '\r\n';
const PAUSE_EVERY_MS = 100;

/** Names recur, so each is quoted once. */
class CellWriter {
  private readonly quoted = new Map<string, string>();

  write(cell: Cell): string {
    if (cell === null) return '';
    if (typeof cell !== 'string') return String(cell);
    if (PLAIN.test(cell)) return cell;
    let text = this.quoted.get(cell);
    if (text === undefined) this.quoted.set(cell, (text = Papa.unparse([[cell]], { escapeFormulae: FORMULA })));
    return text;
  }

  line(cells: readonly Cell[]): string {
    return cells.map((cell) => this.write(cell)).join(',') + LINE_END;
  }
}

function fileOf(parts: readonly (string | Blob)[]): Blob {
  return new Blob([BYTE_ORDER_MARK, ...parts], { type: 'text/csv' });
}

/** Pages after the first add only rows. */
export function csvOf(pages: Iterable<TablePage>): Blob {
  const writer = new CellWriter();
  const lines: string[] = [];
  for (const { headings, rows } of pages) {
    const isExported = (_: unknown, column: number): boolean => headings[column].unit !== 'curve';
    if (lines.length === 0) lines.push(writer.line(headings.filter(isExported).map((heading) => heading.key)));
    for (const { cells } of rows) lines.push(writer.line(cells.filter(isExported)));
  }
  return fileOf([lines.join('')]);
}

/** Is told how many rows are written so far, and answers whether to go on. Other calls get their turn meanwhile. */
export type GoOn = (rows: number) => Promise<boolean>;

/** For millions of rows, which come in steps. Undefined when it was cancelled. */
export async function longCsvOf<Row>(
  columns: readonly Column<Row>[],
  steps: Iterable<readonly Row[]>,
  goOn: GoOn,
): Promise<Blob | undefined> {
  const writer = new CellWriter();
  const encoder = new TextEncoder();
  const parts: (string | Blob)[] = [writer.line(columns.map(({ key }) => key))];
  let pending: Uint8Array<ArrayBuffer>[] = [];
  let written = 0;
  let pausedAt = performance.now();
  for (const rows of steps) {
    pending.push(encoder.encode(rows.map((row) => writer.line(columns.map(({ value }) => value(row)))).join('')));
    written += rows.length;
    if (performance.now() - pausedAt < PAUSE_EVERY_MS) continue;
    // The browser may keep a Blob on disk.
    parts.push(new Blob(pending));
    pending = [];
    if (!(await goOn(written))) return undefined;
    pausedAt = performance.now();
  }
  return fileOf([...parts, new Blob(pending)]);
}
