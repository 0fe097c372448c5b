import { Reader, ZipReader } from '@zip.js/zip.js/lib/zip-core-custom.js';
import { type Bytes, decodeText, hasAt } from '../shared/bytes';
import { InputError } from '../shared/errors';
import { checkMemberCount, type Member } from './archive';
import { collect } from './chunks';
import { brokenContainer } from './expansion';
import { type Origin, part, readOrigin } from './origin';
import type { Layer } from './layers';

const METHODS: Partial<Record<number, Layer[]>> = { 0: [], 8: ['deflate-raw'], 93: ['zstd'], 95: ['xz'] };
const LOCAL_HEADER_BYTES = 30;

class OriginReader extends Reader<Origin> {
  constructor(private readonly origin: Origin) {
    super(origin);
    this.size = origin.size;
  }

  override readUint8Array(at: number, length: number): Promise<Bytes> {
    return collect(readOrigin(part(this.origin, at, at + length)));
  }
}

export function isZip(head: Bytes): boolean {
  return hasAt(head, 0, 'PK\x03\x04') || hasAt(head, 0, 'PK\x05\x06');
}

/** The library finds the members; their data goes through our own layers, which can seek and survive damage. */
export async function zipMembers(archive: Origin, warnings: Set<string>): Promise<Member[]> {
  const entries = await new ZipReader(new OriginReader(archive)).getEntries().catch(() => undefined);
  if (entries === undefined) {
    // The directory is at the end, so a cut archive has none. Its first member can still be read.
    warnings.add(brokenContainer('zip', true).message);
    return [await memberAt(archive, 0, Infinity)];
  }
  checkMemberCount('zip', entries.length);
  const members: Member[] = [];
  for (const { directory, offset, compressedSize, lastModDate } of entries) {
    if (directory) continue;
    members.push({
      ...(await memberAt(archive, offset, compressedSize)),
      modified: lastModDate.getTime() || undefined,
    });
  }
  return members;
}

/** Local header: flags at 6, method at 8, length of the name at 26 and of the extra field at 28. */
async function memberAt(archive: Origin, at: number, packedSize: number): Promise<Member> {
  const head = await collect(readOrigin(part(archive, at, at + 1024)));
  if (head.length < LOCAL_HEADER_BYTES) throw new InputError(brokenContainer('zip', true).message);
  const header = new DataView(head.buffer);
  const nameLength = header.getUint16(26, true);
  const name = decodeText(head.subarray(LOCAL_HEADER_BYTES, LOCAL_HEADER_BYTES + nameLength));
  const layers = METHODS[header.getUint16(8, true)];
  if ((header.getUint16(6, true) & 1) !== 0 || layers === undefined) {
    throw new InputError(`${name} in this zip archive is encrypted or packed in an unusual way. Unpack it first.`);
  }
  const dataAt = at + LOCAL_HEADER_BYTES + nameLength + header.getUint16(28, true);
  return {
    path: name.replaceAll('\\', '/'),
    modified: undefined,
    origin: part(archive, dataAt, dataAt + packedSize),
    layers,
  };
}
