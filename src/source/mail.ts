// A raw mail, or an mbox of them, as an archive of its attachments and its text.
import PostalMime from 'postal-mime';
import { type Bytes, decodeAscii, indexOfText, MIB } from '../shared/bytes';
import { InputError, messageOf } from '../shared/errors';
import { checkMemberCount, type Member } from './archive';
import { collect } from './chunks';
import { type Origin, originOf, readOrigin } from './origin';

const MOST_MAIL_BYTES = 128 * MIB;
/** `From mboxrd@z Thu Jan  1 00:00:00 1970` */
const MBOX_LINE = /^From \S+ .*\d{4}\r?\n[\w-]+:/;
const HEADERS = /^(?:From .*\r?\n)?(?:[\w-]+:.*\r?\n(?:[ \t].*\r?\n)*)+\r?\n/;

export function isMail(head: Bytes): boolean {
  const headers = HEADERS.exec(decodeAscii(head))?.[0] ?? '';
  return /^(?:content-type|content-transfer-encoding|mime-version):/im.test(headers);
}

function messagesIn(mbox: Bytes): Bytes[] {
  const messages: Bytes[] = [];
  let start = 0;
  for (let at = indexOfText(mbox, '\nFrom '); at >= 0; at = indexOfText(mbox, '\nFrom ', at + 1)) {
    if (!MBOX_LINE.test(decodeAscii(mbox.subarray(at + 1, at + 300)))) continue;
    messages.push(mbox.subarray(start, at + 1));
    checkMemberCount('mail', messages.length);
    start = at + 1;
  }
  return [...messages, mbox.subarray(start)];
}

export async function mailMembers(mail: Origin, _warnings: Set<string>, path: string): Promise<Member[]> {
  const cure = 'Save the trace from your mail program, and open that.';
  if (mail.size > MOST_MAIL_BYTES)
    throw new InputError(`${path} is a mail of over ${MOST_MAIL_BYTES / MIB} MiB. ${cure}`);
  const messages = messagesIn(await collect(readOrigin(mail)));
  const members: Member[] = [];
  for (const [index, message] of messages.entries()) {
    const { attachments, text, html, date } = await PostalMime.parse(message).catch((error: unknown) => {
      throw new InputError(`${path} is a mail that could not be taken apart (${messageOf(error)}). ${cure}`);
    });
    const modified = Date.parse(date ?? '') || undefined;
    for (const { filename, content } of attachments) {
      members.push({
        path: filename ?? 'attachment',
        modified,
        origin: originOf(new Blob([content as BlobPart])),
        layers: [],
      });
    }
    // The HTML form of a text repeats it.
    const origin = originOf(new Blob([text ?? html ?? '']));
    const name = messages.length > 1 ? `${path} (message ${index + 1})` : path;
    members.push({ path: name, modified, origin, layers: text === undefined ? ['html'] : [], isCoverNote: true });
  }
  return members;
}
