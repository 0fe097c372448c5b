// Text copied from a terminal or a pager, which wraps or cuts every line at one column, even within a number.
import type { Edit } from './lines';

/** Signs that a line is not the rest of the one before. */
const OWN_LINE = new RegExp(
  [
    String.raw`^\s*$|^\s\s|^\t|^#|^CPU:`,
    // A frame.
    String.raw`=> |^[0-9a-f]{8,16} \S+ \(\S+\)`,
    // An event of perf trace or babeltrace.
    String.raw`\skmem:\w+\(|\w: \{ cpu_id = `,
    // A CPU, a time, or a log's prefix.
    String.raw`\[\d{3,}\] |\d\.\d{3,}:\s|\dus.?: |^ ?\d+\.\d+ |^(?:<\d>)?\[[ \d]`,
  ].join('|'),
);

/** What less, nano and systemd put in the last column of a cut line. */
export const PAGER_MARK = /(?:[>$…]|\.\.\.)$/;
/** Values that no more characters could follow. */
const WHOLE_END = /(?:\s|=(?:0x)?[0-9a-f]{16}|order=[03-9]|=true|=false)$/;

/** Once `key=value` fields have begun, a colon and a space can only come after another event's name. */
export function continues(previous: string, line: string): boolean {
  return !OWN_LINE.test(line) && !(/\w=/.test(previous) && line.includes(': '));
}

/** The `…` tells the tokenizer not to believe the line's last word. */
export function markCuts(columns: number): Edit {
  const fullLine = new RegExp(`^.{${columns}}$`, 'gm');
  return (lines) =>
    lines.replace(fullLine, (line) => {
      const text = line.replace(PAGER_MARK, '');
      return !text.includes('=') || WHOLE_END.test(text) ? text : `${text}…`;
    });
}

export function joinWrapped(columns: number): Edit {
  /** Its newline waits until the next line is seen. */
  let previous: string | undefined;
  return (lines, isLast) => {
    if (isLast) return previous === undefined ? '' : '\n';
    return lines.replace(/([^\n]*)(\n|$)/g, (_, text: string, newline: string) => {
      if (text === '' && newline === '') return '';
      const line = text.replace(/\r{1,3}$/, '');
      let joint = previous === undefined ? '' : '\n';
      if (previous?.length === columns && continues(previous, line)) joint = '';
      // Copying drops a space that fell in the last column.
      if (previous?.length === columns - 1 && /=|^>$/.test(line) && continues(previous, line)) joint = ' ';
      previous = newline === '' ? undefined : line;
      return joint + line;
    });
  };
}
