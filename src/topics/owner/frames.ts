// Stacks as they are shown: without the allocator at one end, and without the way into the kernel at the other.
import { anyOf, stemOf } from '../../model/allocator-frames';
import type { Catalog } from '../../model/catalog';
import { codeLabel, type Place } from '../../model/code-names';
import { cached, getOrCreate } from '../../shared/lists';

export interface Frame extends Place {
  /** The function with its module. */
  readonly label: string;
}

/** The system call's own function, such as __x64_sys_sendto, is not among them: it names the call. */
const ENTRY = anyOf(
  // x86
  'entry_(?:SYSCALL|SYSENTER|INT80)_\\w+|do_(?:fast_|int80_)?syscall_\\w+|do_(?:SYSENTER_32|int80_emulation)',
  '(?:x64|x32|ia32)_sys_call|system_call_fastpath|sysenter_do_call|syscall_call|tracesys|asm_(?:exc|sysvec|common)_\\w+',
  // arm and arm64
  'el0t?_(?:64_|32_)?(?:sync|svc)\\w*|do_el0_svc\\w*|invoke_syscall|ret_fast_syscall',
  // s390, powerpc and riscv
  'system_call(?:_\\w+)?|do_syscall|do_trap_ecall_u|ret_from_(?:exception|syscall)|handle_exception',
  // The start of a new thread
  'ret_from_(?:fork\\w*|kernel_\\w+)|kernel_thread_helper|start_kernel_thread',
);

export function isEntryFrame(functionName: string): boolean {
  return ENTRY.test(stemOf(functionName));
}

/** By string id; null for an entry frame. */
const knownFrames = cached<Catalog, Map<number, Frame | null>>(() => new Map());

export function frameAt(catalog: Catalog, string: number): Frame | null {
  return getOrCreate(knownFrames(catalog), string, () => {
    const place = catalog.code.framePlace(string);
    return isEntryFrame(place.function) ? null : { ...place, label: codeLabel(place) };
  });
}

/** Innermost first. */
export function shownFrames(catalog: Catalog, stack: number): Frame[] {
  const strings = catalog.trace.dictionary.frames(stack).subarray(catalog.code.owners.skipped[stack]);
  const frames = Array.from(strings, (string) => frameAt(catalog, string));
  // perf goes on into user space after the entry, and those frames have no names here.
  while (frames.length > 1 && frames.at(-1)?.isAddress === true && frames.includes(null)) frames.pop();
  return frames.filter((frame) => frame !== null);
}

/** `ip_make_skb+0xcb`, with the module if it has one. */
export function placeLabel(frame: Frame): string {
  return codeLabel({ function: frame.function + frame.offset, module: frame.module });
}
