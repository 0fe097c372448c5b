// Finds out what a file is from its content, taking off one wrapping after another.
import { type Bytes, decodeAscii, hasAt, indexOfText, KIB, MIB } from '../shared/bytes';
import { InputError } from '../shared/errors';
import { collect } from '../source/chunks';
import type { NamedOrigin, Origin } from '../source/origin';
import { type Layer, Source, type Wrapped } from '../source/source';
import { zipMembers } from '../source/zip';
import { HOW_TO_RECORD, refusalOf } from './refusals';

export type Format = 'text' | 'trace.dat' | 'perf.data' | 'symbols';

export interface Input extends Wrapped {
  readonly name: string;
  readonly format: Format;
  /** Its first bytes, if it is text. */
  readonly opening: string;
}

export const TRACING_MAGIC = '\x17\x08Dtracing';

const HEAD_BYTES = 32 * KIB;
const MOST_WRAPPINGS = 5;
/** About the longest string that a browser can hold. */
const MOST_JSON_BYTES = 500 * MIB;

function utf16Of(head: Bytes): Layer | undefined {
  if (hasAt(head, 0, '\xff\xfe')) return 'utf-16le';
  if (hasAt(head, 0, '\xfe\xff')) return 'utf-16be';
  const isAsciiAt = (parity: number): boolean =>
    head.length >= 16 &&
    head.subarray(0, 16).every((byte, at) => (at % 2 === parity ? byte >= 9 && byte < 127 : byte === 0));
  if (isAsciiAt(0)) return 'utf-16le';
  return isAsciiAt(1) ? 'utf-16be' : undefined;
}

function isZlibAt(head: Bytes, at: number): boolean {
  return head[at] === 0x78 && [0x01, 0x9c, 0xda].includes(head[at + 1]);
}

function outerLayers(head: Bytes, inside: readonly Layer[]): Layer[] {
  if (hasAt(head, 0, '\x1f\x8b')) return ['gzip'];
  // The second form is a skippable frame, with which pzstd begins.
  if (hasAt(head, 0, '\x28\xb5\x2f\xfd') || (head[0] >> 4 === 5 && hasAt(head, 1, '\x2a\x4d\x18'))) return ['zstd'];
  if (hasAt(head, 0, '\xfd7zXZ\0')) return ['xz'];
  if (isZlibAt(head, 0)) return ['deflate'];
  const utf16 = utf16Of(head);
  if (utf16 !== undefined) return [utf16];
  // atrace -z:  chatter, `TRACE:\n`, a zlib stream.
  const markerAt = indexOfText(head, 'TRACE:\n');
  if (markerAt >= 0 && isZlibAt(head, markerAt + 7)) return [markerAt + 7, 'deflate'];
  const isHtml = /^\W*<(?:!doctype html|html)/i.test(decodeAscii(head.subarray(0, 256)));
  return isHtml && !inside.includes('systrace') ? ['systrace'] : [];
}

function binaryFormat(head: Bytes): Format | undefined {
  if (hasAt(head, 0, TRACING_MAGIC)) return 'trace.dat';
  return hasAt(head, 0, 'PERFILE2') || hasAt(head, 0, '2ELIFREP') ? 'perf.data' : undefined;
}

/** `ffffffff81000000 T _text` */
function isSymbolList(text: string): boolean {
  const lines = text.split('\n', 20).filter((line) => line.trim() !== '');
  return lines.filter((line) => /^\W*[0-9a-f]{8,16} [a-z?] \S+/i.test(line)).length > lines.length / 2;
}

function emptyError(name: string, source: Source): InputError {
  const [warning] = source.warnings;
  if (source.warnings.size > 0) return new InputError(`Nothing could be read from ${name}. ${warning}`);
  if (source.wrapped.layers.includes('systrace')) {
    return new InputError(`${name} is a web page without systrace data, not a trace. ${HOW_TO_RECORD}`);
  }
  return new InputError(`${name} is empty. ${HOW_TO_RECORD}`);
}

async function identify(name: string, wrapped: Wrapped, depth: number, warnings: Set<string>): Promise<Input[]> {
  const { origin, layers } = wrapped;
  if (depth > MOST_WRAPPINGS || layers.filter((layer) => layer === 'xz').length > 1) {
    throw new InputError(`${name} is packed many times over. Unpack it first.`);
  }
  const source = new Source(wrapped);
  const head = await collect(source.read(0, HEAD_BYTES));
  if (head.length === 0) throw emptyError(name, source);
  const format = binaryFormat(head);
  if (format !== undefined) return [{ name, origin, layers, format, opening: '' }];
  if (hasAt(head, 0, 'PK\x03\x04') || hasAt(head, 0, 'PK\x05\x06')) return identifyMembers(source, depth, warnings);

  const outer = outerLayers(head, layers);
  if (outer.length > 0) return identify(name, { origin, layers: [...layers, ...outer] }, depth + 1, warnings);
  const refusal = refusalOf(head);
  if (refusal !== undefined) throw new InputError(`${name} ${refusal}`);
  const opening = decodeAscii(head);
  const endsLinesWithReturns = /\r[^\r]/.test(opening) && !opening.includes('\n');
  const textLayers: readonly Layer[] = endsLinesWithReturns ? [...layers, 'returns'] : layers;
  return [{ name, origin, layers: textLayers, format: isSymbolList(opening) ? 'symbols' : 'text', opening }];
}

/** An archive may hold notes and pictures beside the trace; those are named and passed over. */
async function identifyMembers(archive: Source, depth: number, warnings: Set<string>): Promise<Input[]> {
  const members = await zipMembers(await archive.spool(), warnings);
  const inputs: Input[] = [];
  for (const member of members) {
    try {
      inputs.push(...(await identify(member.name, member, depth + 1, warnings)));
    } catch (error) {
      if (members.length === 1 || !(error instanceof InputError)) throw error;
      warnings.add(`${member.name} in the archive is not a trace and was passed over.`);
    }
  }
  return inputs;
}

/** The content of a JSON file, however it is compressed or encoded; undefined for any other file. */
export async function jsonIn(origin: Origin, layers: readonly Layer[] = []): Promise<Blob | undefined> {
  const source = new Source({ origin, layers });
  const head = await collect(source.read(0, HEAD_BYTES));
  const outer = outerLayers(head, layers);
  if (outer.length > 0 && layers.length < 2) return jsonIn(origin, [...layers, ...outer]);
  if (!/^\s*\{/.test(new TextDecoder().decode(head))) return undefined;
  return new Blob([await collect(source.read(0, MOST_JSON_BYTES))]);
}

export interface Inputs {
  readonly trace: Input | undefined;
  readonly symbols: readonly Input[];
  readonly warnings: readonly string[];
}

function surelyIsTrace({ format, opening }: Input): boolean {
  return format !== 'text' || /# tracer:|\b(?:ptr|pfn)=/.test(opening);
}

/** Sorts files that were chosen together into one trace and its symbols. */
export async function sniff(files: readonly NamedOrigin[]): Promise<Inputs> {
  const warnings = new Set<string>();
  const inputs: Input[] = [];
  for (const file of files) inputs.push(...(await identify(file.name, { origin: file, layers: [] }, 0, warnings)));
  const candidates = inputs.filter((input) => input.format !== 'symbols');
  const traces = candidates.length > 1 ? candidates.filter(surelyIsTrace) : candidates;
  if (traces.length > 1 || inputs.length === 0 || (traces.length === 0 && candidates.length > 0)) {
    const names = candidates.map((input) => input.name).join(', ');
    throw new InputError(
      `${traces.length > 1 ? 'These are several traces' : 'None of these files looks like a trace'} (${names}). ` +
        'Open one trace at a time, with its symbols if you have them; a second can be added under Compare.',
    );
  }
  for (const other of candidates)
    if (other !== traces[0]) warnings.add(`${other.name} is not a trace and was passed over.`);
  return {
    trace: traces.at(0),
    symbols: inputs.filter((input) => input.format === 'symbols'),
    warnings: [...warnings],
  };
}
