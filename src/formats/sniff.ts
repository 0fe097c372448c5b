// Sorts files that were chosen together by what they give: one recording, and what goes with it.
import { InputError } from '../shared/errors';
import type { NamedOrigin } from '../source/origin';
import type { EventFormat, Format, Input, InputFile, NotesFormat, SymbolFormat } from './format';
import { FORMATS } from './index';
import { namesOf, type Refusal, refusalOf } from './refusals';
import { unpack } from './unpack';

export { jsonIn } from './unpack';

export interface Claimed<Claimant extends Format> {
  readonly file: InputFile;
  readonly format: Claimant;
}

export interface Inputs {
  /** What makes these files more than an addition to an open trace. */
  readonly trace: InputFile | undefined;
  readonly recording: Input | undefined;
  /** Text whose head shows no event, though one may follow. */
  readonly guesses: readonly Input[];
  readonly symbols: readonly Claimed<SymbolFormat>[];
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
  const [{ file: main, format }, ...more] = recordings;
  const input = inputOf(
    main,
    format,
    files.filter((file) => file !== main),
  );
  if (more.every(({ file }) => input.companions.includes(file))) return input;
  throw new InputError(
    `These are several traces (${namesOf(recordings.map(({ file }) => file))}). ` +
      'Open one trace at a time, with its symbols if you have them; a second can be added under Compare.',
  );
}

export async function sniff(chosen: readonly NamedOrigin[]): Promise<Inputs> {
  const { files, warnings } = await unpack(chosen);
  const claims = new Map<InputFile, Format>();
  for (const file of files) {
    const format = FORMATS.find((known) => known.recognises(file.head));
    if (format !== undefined) claims.set(file, format);
  }
  const recording = recordingIn(files, claims);
  const guesses: Input[] = [];
  const symbols: Claimed<SymbolFormat>[] = [];
  const notes: Claimed<NotesFormat>[] = [];
  const refused: Refusal[] = [];
  for (const file of files.filter((file) => recording?.companions.includes(file) !== true)) {
    const format = claims.get(file);
    if (format?.gives === 'symbols') symbols.push({ file, format });
    if (format?.gives === 'notes') notes.push({ file, format });
    if (format !== undefined) continue;
    const refusal = refusalOf(file);
    if (refusal !== undefined) refused.push(refusal);
    else guesses.push(...FORMATS.flatMap((known) => (isText(known) ? [inputOf(file, known)] : [])));
  }
  const trace = recording ?? (symbols.length > 0 ? undefined : files.at(0));
  return { trace, recording, guesses, symbols, notes, refused, warnings };
}

function isText(format: Format): format is EventFormat {
  return format.gives === 'events' && format.reading === 'pieces';
}
