// simpleperf's report_sample.py --show_tracing_data prints the fields after the frames, one a line:
//   cat<tab>812/812 [001] 431.100210: 1 kmem:kfree:
//   <tab>ffffffc008144a21 kfree ([kernel.kallsyms])
//   <tab>tracing data:
//   <tab><tab>ptr : 18446617819951952640
import { Char, equals, findChar, skipBlanks, skipWord, startsWith, trimEnd } from './scan';

/** `ptr : 1844` */
export function isFieldLine(line: usize, end: usize): bool {
  const keyAt = skipBlanks(line, end);
  const keyEnd = skipWord(keyAt, end);
  return keyEnd > keyAt && startsWith(keyEnd, end, ' :');
}

/** Where the fields begin if the line at `line` announces them; else 0. */
export function fieldLinesAfter(line: usize, end: usize): usize {
  const newline = findChar(line, end, Char.Newline);
  return equals(skipBlanks(line, newline), trimEnd(line, newline), 'tracing data:') ? min(newline + 1, end) : 0;
}
