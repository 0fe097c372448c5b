// From chosen files to a catalog: sorts them, loads the trace, and applies the symbols.
import { type LoadedTrace, type LoadOptions, loadTrace, type Progress } from '../engine/load';
import { MAX_SECTION_BYTES } from '../formats/cursor';
import type { Reader } from '../formats/reader-service';
import { type Input, sniff } from '../formats/sniff';
import { SymbolTable } from '../formats/symbols/symbols';
import { Catalog } from '../model/catalog';
import { InputError } from '../shared/errors';
import { collect } from '../source/chunks';
import type { NamedOrigin } from '../source/origin';
import { Source } from '../source/source';

/** Symbol tables, the most trusted first, with what went wrong in getting them. */
export interface Symbols {
  readonly tables: readonly SymbolTable[];
  readonly warnings: readonly string[];
}

export interface OpenTrace {
  readonly catalog: Catalog;
  readonly symbols: Symbols;
}

function allZeroMessage(what: string): string {
  return `Every address in ${what} is zero, which is how the kernel hides them. Copy /proc/kallsyms as root, with kernel.kptr_restrict at 0 or 1.`;
}

async function readSymbols(inputs: readonly Input[]): Promise<Symbols> {
  const tables: SymbolTable[] = [];
  const warnings: string[] = [];
  for (const input of inputs) {
    const source = new Source(input);
    const table = new SymbolTable(await collect(source.read(0, MAX_SECTION_BYTES)));
    warnings.push(...[...source.warnings].map((warning) => `${input.name}: ${warning}`));
    if (table.isAllZero) warnings.push(allZeroMessage(input.name));
    else tables.push(table);
  }
  return { tables, warnings };
}

function catalogued(trace: LoadedTrace, symbols: Symbols): OpenTrace {
  return { catalog: new Catalog(trace, symbols.tables, symbols.warnings), symbols };
}

export async function openTrace(
  files: readonly NamedOrigin[],
  readers: readonly Reader[],
  options: LoadOptions,
  report: (progress: Progress) => void,
): Promise<OpenTrace> {
  const inputs = await sniff(files);
  if (inputs.trace === undefined) {
    throw new InputError(
      `${inputs.symbols[0].name} is a list of symbols, not a trace. Choose it together with the trace, or drop it on the page once the trace is open.`,
    );
  }
  const [trace, given] = await Promise.all([
    loadTrace(inputs.trace, readers, options, report),
    readSymbols(inputs.symbols),
  ]);
  const tables = [...given.tables];
  const warnings = [...inputs.warnings, ...given.warnings];
  if (trace.recording.kallsyms !== undefined) {
    const own = new SymbolTable(trace.recording.kallsyms);
    if (!own.isAllZero) tables.push(own);
    else if (tables.length === 0) warnings.push(allZeroMessage('the recording’s own kallsyms'));
  }
  return catalogued(trace, { tables, warnings });
}

export async function withSymbols({ catalog, symbols }: OpenTrace, files: readonly NamedOrigin[]): Promise<OpenTrace> {
  const added = await readSymbols((await sniff(files)).symbols);
  const kept = symbols.warnings.filter((warning) => !warning.startsWith('Every address in'));
  return catalogued(catalog.trace, {
    tables: [...added.tables, ...symbols.tables],
    warnings: [...kept, ...added.warnings],
  });
}
