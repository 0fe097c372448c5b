// A persistent ring buffer holds the events of an earlier boot, while the kallsyms saved with it is of the present one.
import { type Bytes, decodeAscii } from '../../shared/bytes';

const KERNEL = '[kernel]';
const SYMBOL = /^([0-9a-f]{8,16}) \S \S+(?:[ \t]+\[(\S+)\])?$/gm;

const addressOf = (digits: string): bigint => BigInt(`0x${digits}`);

/** For the kernel and each module that both boots had: the earlier address less the present one. */
function shiftsOf(kallsyms: string, bootInfo: string, modules: string): Map<string, bigint> {
  // Up to 6.14:  `text delta:	-4194304`, with nothing about modules.
  const delta = /^text delta:\s*(-?\d{1,19})/m.exec(bootInfo)?.[1];
  if (delta !== undefined) return new Map([[KERNEL, -BigInt(delta)]]);
  // /proc/modules:  `ext4 1142784 1 - Live 0xffffffffc0350000`
  const present = new Map(
    Array.from(modules.matchAll(/^(\S+) \d+ \S+ \S+ \w+ 0x([0-9a-f]{8,16})/gm), ([, name, at]) => [
      name,
      addressOf(at),
    ]),
  );
  const text = /^([0-9a-f]{8,16}) [Tt] _text$/m.exec(kallsyms)?.[1];
  if (text !== undefined) present.set(KERNEL, addressOf(text));
  const shifts = new Map<string, bigint>();
  // Later:  `ffffffffa2e00000	[kernel]`, and such a line for each module.
  for (const [, earlier, name] of bootInfo.matchAll(/^([0-9a-f]{8,16})\s+(\S+)/gm)) {
    const now = present.get(name);
    if (now !== undefined && now !== 0n) shifts.set(name, addressOf(earlier) - now);
  }
  return shifts;
}

/** Moves the symbols to where `bootInfo`, the text of last_boot_info, says that they were. Drops those it cannot place. */
export function symbolsOfEarlierBoot(kallsyms: Bytes, bootInfo: string, modules: string): Bytes {
  const text = decodeAscii(kallsyms);
  const shifts = shiftsOf(text, bootInfo, modules);
  const lines: string[] = [];
  for (const match of text.matchAll(SYMBOL)) {
    const [line, digits] = match;
    const shift = shifts.get(match.at(2) ?? KERNEL);
    if (shift === undefined || addressOf(digits) === 0n) continue;
    const moved = BigInt.asUintN(4 * digits.length, addressOf(digits) + shift);
    lines.push(moved.toString(16) + line.slice(digits.length));
  }
  return new TextEncoder().encode(lines.join('\n'));
}

/** Once tracing has been started again, the buffer is the present boot's. */
export function isOfEarlierBoot(bootInfo: string): boolean {
  return !bootInfo.startsWith('# Current') && !/^text delta:\s*0$/m.test(bootInfo);
}
