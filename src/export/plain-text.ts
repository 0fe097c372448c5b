// Text for a mailing list: ASCII where we choose the characters, and no line over 72 columns.

const COLUMNS = 72;

const IN_ASCII: Record<string, string> = {
  '’': "'",
  '“': '"',
  '”': '"',
  '←': '<-',
  µ: 'u',
  '–': '-',
  '·': '-',
  '…': '...',
  '×': 'x',
};

export function plain(text: string): string {
  return text.replace(/[’“”←µ–·…×]/g, (character) => IN_ASCII[character]).replace(/\p{C}/gu, '?');
}

/** Words longer than a line are broken. */
export function wrapped(text: string, first = '', rest = ' '.repeat(first.length)): string[] {
  const width = COLUMNS - rest.length;
  const lines = plain(text).match(new RegExp(`\\S(?:.{0,${width - 2}}\\S)?(?=\\s|$)|\\S{${width}}`, 'gu')) ?? [];
  return lines.map((line, index) => (index === 0 ? first : rest) + line);
}

export function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : ['', title, '-'.repeat(title.length), ...lines];
}
