// From chosen files to a catalog: sorts them, loads the recording, and adds what came with it.
import { type LoadedTrace, type LoadOptions, loadTrace, type Progress } from '../engine/load';
import type { InputFile } from '../formats/format';
import type { Reader } from '../formats/reader-service';
import { HOW_TO_RECORD, namesOf } from '../formats/refusals';
import { type Inputs, sniff } from '../formats/sniff';
import { SymbolTable } from '../formats/symbols/symbols';
import { Catalog } from '../model/catalog';
import { InputError } from '../shared/errors';
import type { NamedOrigin } from '../source/origin';
import { Source } from '../source/source';
import { whyNoEvents } from './no-events';

/** What came with a recording, or was dropped on it later. */
interface Additions {
  /** The most trusted first. */
  readonly symbols: readonly SymbolTable[];
  /** The lists of symbols in which the kernel hid every address. */
  readonly hiddenSymbols: readonly string[];
  readonly warnings: readonly string[];
}

export interface OpenTrace {
  readonly catalog: Catalog;
  readonly additions: Additions;
}

async function readAdditions(inputs: Inputs): Promise<Additions> {
  const symbols: SymbolTable[] = [];
  const hiddenSymbols: string[] = [];
  const warnings = [...inputs.warnings];
  for (const { file, format } of inputs.symbols) {
    const source = new Source(file);
    const table = await format.read(source);
    warnings.push(...[...source.warnings].map((warning) => `${file.name}: ${warning}`));
    if (table.isAllZero) hiddenSymbols.push(file.name);
    else symbols.push(table);
  }
  return { symbols, hiddenSymbols, warnings };
}

function withOwnSymbols(additions: Additions, { recording }: LoadedTrace): Additions {
  if (recording.kallsyms === undefined) return additions;
  const own = new SymbolTable(recording.kallsyms);
  if (!own.isAllZero) return { ...additions, symbols: [...additions.symbols, own] };
  if (additions.symbols.length > 0) return additions;
  return { ...additions, hiddenSymbols: [...additions.hiddenSymbols, 'the recording’s own kallsyms'] };
}

function catalogued(trace: LoadedTrace, additions: Additions): OpenTrace {
  const hidden = additions.hiddenSymbols.map(
    (what) =>
      `Every address in ${what} is zero, which is how the kernel hides them. Copy /proc/kallsyms as root, with kernel.kptr_restrict at 0 or 1.`,
  );
  return { catalog: new Catalog(trace, additions.symbols, [...additions.warnings, ...hidden]), additions };
}

/** A file that could have been of use gets its own warning, with the cure. The rest share one. */
function passedOver({ refused, notes }: Inputs, unused: readonly InputFile[]): string[] {
  const warnings = refused.filter(({ isTelling }) => isTelling).map(({ message }) => message);
  const others = [...refused.filter(({ isTelling }) => !isTelling).map(({ file }) => file), ...unused];
  // The recording script saves some counters only for people to read.
  if (others.length === 0 || notes.length > 0) return warnings;
  const verbs = others.length === 1 ? 'is not a trace and was' : 'are not traces and were';
  return [...warnings, `${namesOf(others)} ${verbs} passed over.`];
}

/** Why none of the files can be opened. `tried` is the last that was read as a recording. */
function nothingToOpen(inputs: Inputs, tried: LoadedTrace | undefined): InputError {
  const { recording, guesses, symbols, notes, refused, warnings } = inputs;
  const because = (cause: string): InputError => new InputError([cause, ...warnings].join(' '));
  if (recording !== undefined && tried !== undefined) return because(whyNoEvents(tried, true));
  const telling = refused.find(({ isTelling }) => isTelling);
  if (telling !== undefined) return because(telling.message);
  const others = [...guesses, ...refused.map(({ file }) => file)];
  if (others.length === 1) return because(tried === undefined ? refused[0].message : whyNoEvents(tried, false));
  if (others.length > 1)
    return because(`None of these files looks like a trace (${namesOf(others)}). ${HOW_TO_RECORD}`);
  if (symbols.length > 0) {
    return because(
      `${symbols[0].file.name} is a list of symbols, not a trace. Choose it together with the trace, or drop it on the page once the trace is open.`,
    );
  }
  if (notes.length > 0) return because(`${notes[0].file.name} only describes a recording. Open the whole archive.`);
  return because(`There is no file to read. ${HOW_TO_RECORD}`);
}

/** Reads the recording, or else one guess after another until one has events. Gives the last that was read. */
async function findRecording(
  { recording, guesses }: Inputs,
  readers: readonly Reader[],
  options: LoadOptions,
  report: (progress: Progress) => void,
): Promise<LoadedTrace | undefined> {
  let trace: LoadedTrace | undefined;
  for (const input of recording === undefined ? guesses : [recording]) {
    if (trace !== undefined) await Promise.all(readers.map((reader) => reader.restartText()));
    trace = await loadTrace(input, readers, options, report);
    if (trace.hasRecording) break;
  }
  return trace;
}

function annotated(trace: LoadedTrace, { notes }: Inputs): LoadedTrace {
  const recording = notes.reduce((known, { file, format }) => format.annotate(known, file.head), trace.recording);
  return { ...trace, recording };
}

export async function openTrace(
  files: readonly NamedOrigin[],
  readers: readonly Reader[],
  options: LoadOptions,
  report: (progress: Progress) => void,
): Promise<OpenTrace> {
  const inputs = await sniff(files);
  const [trace, additions] = await Promise.all([
    findRecording(inputs, readers, options, report),
    readAdditions(inputs),
  ]);
  if (trace?.hasRecording !== true) throw nothingToOpen(inputs, trace);
  const unused = inputs.guesses.filter((guess) => guess !== trace.input);
  const warnings = [...additions.warnings, ...passedOver(inputs, unused)];
  return catalogued(annotated(trace, inputs), withOwnSymbols({ ...additions, warnings }, trace));
}

/** Adds symbols to what is open. */
export async function withAdditions(
  { catalog, additions }: OpenTrace,
  files: readonly NamedOrigin[],
): Promise<OpenTrace> {
  const inputs = await sniff(files);
  const added = await readAdditions(inputs);
  return catalogued(annotated(catalog.trace, inputs), {
    symbols: [...added.symbols, ...additions.symbols],
    hiddenSymbols:
      added.symbols.length > 0 ? added.hiddenSymbols : [...additions.hiddenSymbols, ...added.hiddenSymbols],
    warnings: [...additions.warnings, ...added.warnings, ...passedOver(inputs, inputs.guesses)],
  });
}

export { withAdditions as withSymbols };
