// Finds out from a trace's head what was done to its lines: what stands before them, and where they were broken.
import { editOf, type LineLayer } from '../../source/layers';
import { decodeLines } from '../../source/text/lines';
import { continues, PAGER_MARK } from '../../source/text/margin';
import { withoutColours, withoutLogPrefixes } from '../../source/text/prefixes';
import type { Head } from '../format';
import { EVENT_LINE, TRACER_HEADER } from './lines';

const MAIL_QUOTE = String.raw` ?(?:> ?)+`;
/** An arrow and a symbol, or perf's address and symbol, after some prefix. */
const PREFIXED_FRAME = /^([^=]{0,120}?\S)\s*(?:=> \S+|\s[0-9a-f]{16} \S+ \(\S+\))(?: [^=:]*)?$/;
const HAS_FIELDS = /(?:call_site|page|pfn)(?:=|: | = )/;
/** A narrower terminal would break lines within their headers. */
const FEWEST_COLUMNS = 60;

function isTraceLine(line: string): boolean {
  return HAS_FIELDS.test(line) || EVENT_LINE.test(line) || TRACER_HEADER.test(line);
}

function mailQuotes(lines: readonly string[]): LineLayer | undefined {
  const isQuoted = lines.some((line) => /^ ?>/.test(line) && isTraceLine(line));
  return isQuoted ? { kind: 'prefix', pattern: MAIL_QUOTE } : undefined;
}

/** A log's events may begin after its head, and then its other lines tell. */
function logPrefixes(lines: readonly string[]): LineLayer | undefined {
  const traced = lines.filter(isTraceLine);
  const hasPrefix = (traced.length > 0 ? traced : lines).some((line) => withoutLogPrefixes(line) !== line);
  return hasPrefix ? { kind: 'log' } : undefined;
}

/** `logs/trace.txt:` or `trace.txt:12:`, as grep puts it before every line. */
function fileNameBefore(lines: readonly string[]): string | undefined {
  const found = /^([\w./-]*\.[a-z]\w*:|[\w./-]*\/trace(?:_pipe)?:)(?:\d+:)?/.exec(lines[0] ?? '');
  return found !== null && lines.every((line) => line.startsWith(found[1])) ? found[0] : undefined;
}

/** A frame has no header, so whatever stands before it stands before every line: grep's `trace.txt:12:`, say. */
function otherPrefix(lines: readonly string[]): LineLayer | undefined {
  const events = lines.filter((line) => EVENT_LINE.test(line));
  const prefix =
    lines
      .map((line) => PREFIXED_FRAME.exec(line)?.[1])
      .find((found) => found !== undefined && !/\[\d{3}\]|_stack:/.test(found)) ?? fileNameBefore(lines);
  if (prefix === undefined || events.length === 0) return undefined;
  // Its numbers vary, and grep marks a match with a colon and its context with a dash.
  const pattern = prefix.replace(/\s*\d+|\s+|[:-]|\W/g, (part) => {
    if (/\d/.test(part)) return String.raw` {0,12}\d{1,20}`;
    if (/\s/.test(part)) return '[ \\t]{1,40}';
    return /[:-]/.test(part) ? '[:-]' : `\\${part}`;
  });
  const opening = new RegExp(`^${pattern}`);
  // Where frames are plain, this was an event that has an arrow in it.
  const isEverywhere = lines.filter((line) => opening.test(line)).length > lines.filter(Boolean).length / 2;
  const headsEvents = events.every((line) => EVENT_LINE.test(line.replace(opening, '')));
  return isEverywhere && headsEvents ? { kind: 'prefix', pattern } : undefined;
}

function lastWord(line: string): string {
  return line.slice(line.lastIndexOf(' ') + 1);
}

/** Mail wraps between words, and the tokenizer mends that by itself. */
function breaksWord(line: string, next: string): boolean {
  const startsField = /^(?:[a-z_]+=|[[( ])/.test(next);
  return !startsField || !/^$|=|[:)\]]$/.test(lastWord(line));
}

function margin(lines: readonly string[]): LineLayer | undefined {
  const columns = Math.max(
    0,
    ...lines.filter((line) => HAS_FIELDS.test(line) || EVENT_LINE.test(line)).map((line) => line.length),
  );
  if (columns < FEWEST_COLUMNS) return undefined;
  const full = lines.flatMap((line, index) =>
    line.length === columns ? [{ line, next: lines[index + 1] ?? '' }] : [],
  );
  const broken = full.filter(({ line, next }) => continues(line, next) && breaksWord(line, next));
  if (broken.some(({ next }) => next.includes('=')) || (broken.length > 1 && broken.length > full.length / 2)) {
    return { kind: 'wrapped', columns };
  }
  // The longest lines of a whole trace end alike, and each in a whole field.
  const endings = full.filter(({ line }) => HAS_FIELDS.test(line)).map(({ line }) => lastWord(line));
  const isCut =
    endings.some((word) => /^[a-z_]+$/.test(word) || PAGER_MARK.test(word)) ||
    new Set(endings.filter((word) => word.includes('=')).map((word) => word.split('=')[0])).size > 2;
  return isCut && endings.length > 1 ? { kind: 'cut', columns } : undefined;
}

/** In the order in which they come off. A terminal wraps a log's lines with their prefixes, and mail quotes the result. */
const FINDERS = [mailQuotes, margin, logPrefixes, otherPrefix];

export function lineLayersOf({ bytes }: Head): LineLayer[] {
  const layers: LineLayer[] = [];
  let text = withoutColours(decodeLines(bytes));
  for (const find of FINDERS) {
    const layer = find(text.split(/\r{0,3}\n/).slice(0, text.includes('\n') ? -1 : 1));
    if (layer === undefined) continue;
    const edit = editOf(layer);
    text = edit(text, false) + edit('', true);
    layers.push(layer);
  }
  return layers;
}
