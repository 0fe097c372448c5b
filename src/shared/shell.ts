/** Text from the user's files as one word of a shell command, whatever it holds. */
export function shellWord(text: string): string {
  if (/^[\w.:+/-]+$/.test(text)) return text;
  // A terminal acts on control characters even between quotes.
  const printable = text.replace(/\p{C}/gu, '?');
  return `'${printable.replaceAll("'", "'\\''")}'`;
}
