// What mail programs, web pages, logs and terminals do to a text.

const eachLine = (change) => (text) =>
  text.replace(
    /^.*\n/gm,
    (
      (index) => (line) =>
        change(line.slice(0, -1), index++) + '\n'
    )(0),
  );
const two = (number) => String(number).padStart(2, '0');
const clock = (index) => `14:${two(Math.floor(index / 6000) % 60)}:${two(Math.floor(index / 100) % 60)}`;
const printk = (index) => `[${(99.9 + index / 1000).toFixed(6).padStart(12)}]`;
const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');

export const prefixed = (prefixOf) => eachLine((line, index) => prefixOf(index, line) + line);

export const PREFIXES = {
  'mail quotes': () => '> ',
  'nested mail quotes': () => '> >> ',
  'grep -H': () => 'logs/trace-1.txt:',
  'grep -Hn -A': (index, line) =>
    line.includes('=') && !line.includes('=>') ? `t.txt:${index + 1}:` : `t.txt-${index + 1}-`,
  'grep --color': (index) => `\x1b[32m\x1b[K${index + 1}\x1b[m\x1b[K\x1b[36m\x1b[K:\x1b[m\x1b[K`,
  'cat -n': (index) => `${String(index + 1).padStart(6)}\t`,
  'a diff': () => '+',
  'docker compose': () => 'guest-1  | ',
  printk: (index) => `${printk(index)} `,
  'printk with level and caller': (index) => `<4>${printk(index)}[  T812] `,
  'dmesg -T': (index) => `[Mon Jan  5 ${clock(index)} 2026] `,
  'dmesg -x': (index) => `kern  :warn  : ${printk(index)} `,
  '/dev/kmsg': (index) => `4,${index},${99_900_000 + index},-;`,
  syslog: (index) => `Jan  5 ${clock(index)} rig7 kernel: ${printk(index)} `,
  journalctl: (index) => `Jan 05 ${clock(index)} rig7 kernel: `,
  'journalctl -o short-iso-precise': (index) => `2026-01-05T${clock(index)}.000100+01:00 rig7 kernel: `,
  'journalctl -o short-monotonic': (index) => `${printk(index)} rig7 kernel: `,
  logcat: (index) => `03-09 ${clock(index)}.250     0     0 W         : `,
  'logcat -v time': (index) => `03-09 ${clock(index)}.250 W/        (    0): `,
  minicom: (index) => `[2026-01-05 ${clock(index)}.120] `,
  'a serial terminal and printk': (index) => `[${clock(index)}:012] ${printk(index)} `,
  'a CI log': (index) => `2026-01-05T${clock(index)}.1234567Z `,
};

/** As a terminal does. */
export const wrappedAt = (columns) =>
  eachLine((line) => line.match(new RegExp(`.{1,${columns}}`, 'g'))?.join('\n') ?? '');

export const cutAt = (columns, mark = '') =>
  eachLine((line) => (line.length > columns ? line.slice(0, columns - mark.length) + mark : line));

export function quotedPrintable(text) {
  const hex = (byte) => `=${byte.toString(16).toUpperCase().padStart(2, '0')}`;
  const encoded = text.replace(/[^ -<>-~\n]| $/gmu, (char) => [...Buffer.from(char)].map(hex).join(''));
  return eachLine((line) => line.match(/.{1,73}(?<!=.?)|.{1,75}/g)?.join('=\n') ?? '')(encoded);
}

const base64 = (content) => Buffer.from(content).toString('base64').replace(/.{76}/g, '$&\n');
const HEADERS = 'From: a@example.invalid\nSubject: kfree: ptr=1 is\n never freed\nMIME-Version: 1.0\n';
const withNbsp = (text) => text.replace(/ (?= )|^ /gm, '\u00a0');

export function multipartMail(subtype, ...parts) {
  const bodies = parts.map(
    ([type, content]) => `--b\nContent-Type: ${type}\nContent-Transfer-Encoding: base64\n\n${base64(content)}\n`,
  );
  return `${HEADERS}Content-Type: multipart/${subtype}; boundary="b"\n\n${bodies.join('')}--b--\n`;
}

export const WRAPPINGS = {
  'non-breaking spaces': withNbsp,
  'nothing but non-breaking spaces': (text) => text.replaceAll(' ', '\u00a0'),
  'non-breaking spaces in Latin-1': (text) => Buffer.from(withNbsp(text), 'latin1'),
  'collapsed spaces': (text) => text.replace(/[ \t]+/g, ' ').replace(/^ /gm, ''),
  'double spacing': (text) => text.replaceAll('\n', '\n\n'),
  'a Markdown fence': (text) => `It leaks:\n\n\`\`\`\n${text}\`\`\`\n`,
  'entities alone': escaped,
  'numeric entities': (text) => text.replace(/[<>=+]/g, (char) => `&#${char === '=' ? 'x3D' : char.charCodeAt(0)};`),
  'a web page': (text) =>
    `<!DOCTYPE html>\n<title>kfree: ptr=1</title><script>\nlog("<b>kfree: ptr=1")\n</script><!-- kfree: ptr=1 -->\n` +
    `<pre\n class="a>b">${escaped(text).replace(/kmalloc/g, '<span class="k">$&</span>')}</pre><textarea>${escaped(text)}</textarea>`,
  'HTML on one line': (text) => `<div>${escaped(text).replaceAll('  ', '&nbsp; ').replaceAll('\n', '<br>')}</div>`,
  'quoted-printable without headers': quotedPrintable,
  'a quoted-printable reply with CRLF': (text) =>
    `${HEADERS}Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: quoted-printable\n\n${quotedPrintable(
      `You wrote:\n${prefixed(() => '> ')(withNbsp(text))}`,
    )}`.replaceAll('\n', '\r\n'),
  'a mail as text and as HTML': (text) =>
    multipartMail('alternative', ['text/plain', text], ['text/html', `<pre>${escaped(text)}</pre>`]),
  'a mail as HTML only': (text) => multipartMail('alternative', ['text/html', `<pre>${escaped(text)}</pre>`]),
  'a mail that quotes its attachment': (text) =>
    multipartMail('mixed', ['text/plain', text.slice(0, 2000)], ['application/octet-stream; name=trace.txt', text]),
  'an mbox': (text) =>
    [
      ['text/plain', 'Any news?'],
      ['text/plain', text],
    ]
      .map((part) => `From a@example.invalid Mon Jan  5 10:00:00 2026\n${multipartMail('mixed', part)}\n`)
      .join(''),
};
