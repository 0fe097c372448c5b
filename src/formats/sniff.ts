// Sorts files that were chosen together by what they give: one recording, and what goes with it.
import { InputError } from '../shared/errors';
import type { NamedOrigin } from '../source/origin';
import type { EventFormat, Format, Input, InputFile, NotesFormat, SnapshotFormat, SymbolFormat } from './format';
import { FORMATS } from './index';
import { type Refusal, refusalOf, severalTraces } from './refusals';
import { unpack } from './unpack';

export { jsonIn } from './unpack';

export interface Claimed<Claimant extends Format> {
  readonly file: InputFile;
  readonly format: Claimant;
}

export interface Inputs {
  /** A file that makes these a trace to open, and not an addition to an open one. */
  readonly trace: InputFile | undefined;
  readonly recording: Input | undefined;
  /** Text whose head shows no event, though one may follow. */
  readonly guesses: readonly Input[];
  readonly symbols: readonly Claimed<SymbolFormat>[];
  /** The files that show snapshots, and any other text that may hold some. */
  readonly snapshots: readonly Claimed<SnapshotFormat>[];
  readonly notes: readonly Claimed<NotesFormat>[];
  readonly refused: readonly Refusal[];
  readonly warnings: readonly string[];
}

function inputOf(file: InputFile, format: EventFormat, others: readonly InputFile[] = []): Input {
  return { ...file, format: format.name, companions: format.companionsOf?.(file, others) ?? [] };
}

/** The one recording among the files, with its companions. */
function recordingIn(files: readonly InputFile[], claims: ReadonlyMap<InputFile, Format>): Input | undefined {
  const recordings = [...claims].flatMap(([file, format]) => (format.gives === 'events' ? [{ file, format }] : []));
  if (recordings.length === 0) return undefined;
  // A binary recording's companions may hold anything, a line like a trace's included.
  const { file: main, format } = recordings.find(({ format }) => format.reading === 'whole') ?? recordings[0];
  const input = inputOf(
    main,
    format,
    files.filter((file) => file !== main),
  );
  if (recordings.every(({ file }) => file === main || input.companions.includes(file))) return input;
  throw new InputError(severalTraces(recordings.map(({ file }) => file)));
}

export async function sniff(chosen: readonly NamedOrigin[]): Promise<Inputs> {
  const { files, warnings } = await unpack(chosen);
  const claims = new Map<InputFile, Format>();
  for (const file of files) {
    const format = FORMATS.find((known) => known.recognises(file.head));
    if (format !== undefined) claims.set(file, format);
  }
  const recording = recordingIn(files, claims);
  const textFormats = FORMATS.filter((format) => format.gives === 'events' && format.reading === 'pieces');
  const snapshotFormats = FORMATS.filter((format) => format.gives === 'snapshots');
  const guesses: Input[] = [];
  const symbols: Claimed<SymbolFormat>[] = [];
  const snapshots: Claimed<SnapshotFormat>[] = [];
  const notes: Claimed<NotesFormat>[] = [];
  const refused: Refusal[] = [];
  let canBeAdded = false;
  for (const file of files.filter((file) => recording?.companions.includes(file) !== true)) {
    const format = claims.get(file);
    const refusal = format === undefined ? refusalOf(file) : undefined;
    if (refusal !== undefined) refused.push(refusal);
    else if (format?.gives === 'symbols') symbols.push({ file, format });
    else if (format?.gives === 'notes') notes.push({ file, format });
    else if (format?.gives !== 'events' || format.reading === 'pieces') {
      const isLog = textFormats.some((text) => text.isLog(file.head));
      const mayHoldAnything = format === undefined || isLog;
      if (mayHoldAnything && format?.gives !== 'events')
        guesses.push(...textFormats.map((text) => inputOf(file, text)));
      if (format?.gives === 'snapshots') snapshots.push({ file, format });
      else if (mayHoldAnything) snapshots.push(...snapshotFormats.map((format) => ({ file, format })));
      canBeAdded ||= isLog;
    }
    canBeAdded ||= format !== undefined;
  }
  const trace = recording ?? (canBeAdded ? undefined : files.at(0));
  return { trace, recording, guesses, symbols, snapshots, notes, refused, warnings };
}
