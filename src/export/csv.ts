import Papa from 'papaparse';
import type { TablePage } from '../topics/table';

/** Text that a spreadsheet would run as a formula; it gets a leading apostrophe. */
const FORMULA = /^[\s]*[=+\-@]|^[\t\r]/;
/** Without it, Excel takes UTF-8 for the local code page. */
const BYTE_ORDER_MARK = '\ufeff';

/** Raw values under their column keys: bytes, seconds, and shares from 0 to 1. Pages after the first add only rows. */
export function csvOf(pages: Iterable<TablePage>): Blob {
  const parts: Blob[] = [];
  for (const { headings, rows } of pages) {
    const isExported = (_: unknown, column: number): boolean => headings[column].unit !== 'curve';
    const lines: unknown[][] = rows.map((row) => row.cells.filter(isExported));
    if (parts.length === 0) lines.unshift(headings.filter(isExported).map((heading) => heading.key));
    if (lines.length > 0) parts.push(new Blob([Papa.unparse(lines, { escapeFormulae: FORMULA }), '\r\n']));
  }
  return new Blob([BYTE_ORDER_MARK, ...parts], { type: 'text/csv' });
}
