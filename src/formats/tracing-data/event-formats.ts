// The `format` files that binary recordings carry, one per event.
import { Kind } from '../../../assembly/schema/events';
import { Field, Storage } from '../../../assembly/schema/fields';
import { MAX_ORDER } from '../../../assembly/schema/limits';
import { eventTypeNamed, fieldNamed, isKnownSystem } from '../../shared/event-types';
import type { ReaderExports } from '../reader-wasm';
import type { GfpNames } from '../recording';
import { evaluate } from './c-expression';

const MOST_FORMAT_BYTES = 256 * 1024;

/** The kind of event, if it is one that we decode. */
function kindOf(system: string, name: string): Kind | undefined {
  if (isKnownSystem(system)) return eventTypeNamed(name)?.kind;
  if (system !== 'ftrace') return undefined;
  if (name === 'kernel_stack') return Kind.Stack;
  if (name === 'user_stack') return Kind.UserStackHeader;
  return name === 'print' ? Kind.Marker : undefined;
}

/** `field:const void * ptr;	offset:16;	size:8;	signed:0;` */
const FIELD = /field:([^;\n]{0,200}?)(\w+)(\[\w*\])?;\s*offset:(\d{1,5});\s*size:(\d{1,5});(?:\s*signed:(\d))?/g;

function defineFields(reader: ReaderExports, format: string): void {
  for (const [, type, name, brackets, offset, size, signed] of format.matchAll(FIELD)) {
    const field = fieldNamed(name);
    if (field === undefined) continue;
    let storage = signed === '1' || type.trim() === 'int' ? Storage.Signed : Storage.Unsigned;
    if (field === Field.Buf || field === Field.Caller) storage = Storage.Tail;
    else if (type.includes('__data_loc') && size === '4') storage = Storage.DataLoc;
    else if (Boolean(brackets) || !['1', '2', '4', '8'].includes(size)) continue;
    reader.defineField(field, Number(offset), Number(size), storage);
  }
}

/** `{(unsigned long)((gfp_t)0x400u), "__GFP_DIRECT_RECLAIM"}, ...` */
function gfpNamesOf(print: string): GfpNames {
  return [...print.matchAll(/\{([^{}"]+),\s*"(\w+)"\s*\}/g)].flatMap(([, expression, name]) => {
    const mask = evaluate(expression) ?? 0n;
    return mask > 0n && name.includes('GFP') ? [[mask, name] as const] : [];
  });
}

/** The argument printed as pageblock_order, which is never stored. It is a variable on some machines: -1 then. */
function pageblockOrderOf(print: string): number {
  const expression = /REC->fallback_order, (.+)/.exec(print)?.[1];
  const order = expression === undefined ? undefined : evaluate(expression);
  return order !== undefined && order >= 0n && order <= MAX_ORDER ? Number(order) : -1;
}

/** Teaches the reader one event's layout. Gives the GFP names that the format lists, if it lists any. */
export function defineEvent(reader: ReaderExports, system: string, format: string): GfpNames | undefined {
  const heading = /^name: (\w+)\nID: (\d+)/.exec(format);
  const kind = heading === null ? undefined : kindOf(system, heading[1]);
  if (heading === null || kind === undefined || format.length > MOST_FORMAT_BYTES) return undefined;
  const printAt = format.indexOf('print fmt:');
  const print = printAt < 0 ? '' : format.slice(printAt);
  const pageblockOrder = kind === Kind.Extfrag ? pageblockOrderOf(print) : -1;
  reader.defineFormat(Number(heading[2]), kind, pageblockOrder, print.includes('call_site=%lx'));
  defineFields(reader, format.slice(0, format.length - print.length));
  const names = kind === Kind.Kmalloc || kind === Kind.CacheAlloc || kind === Kind.PageAlloc ? gfpNamesOf(print) : [];
  return names.length > 0 ? names : undefined;
}
