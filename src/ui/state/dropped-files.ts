// What is dropped on the page, with all that its folders hold.
import { type NamedOrigin, originOf } from '../../source/origin';

/** Chromium's newer interface. Its older one cannot read a folder for a page that was opened from file://. */
interface ItemWithHandle extends DataTransferItem {
  getAsFileSystemHandle?(): Promise<FileSystemHandle | null>;
}

async function filesUnderHandle(handle: FileSystemHandle, path: string): Promise<NamedOrigin[]> {
  if (handle.kind === 'file') return [originOf(await (handle as FileSystemFileHandle).getFile(), handle.name, path)];
  const files: NamedOrigin[][] = [];
  for await (const child of (handle as FileSystemDirectoryHandle).values())
    files.push(await filesUnderHandle(child, `${path}/${child.name}`));
  return files.flat();
}

async function filesUnderEntry(entry: FileSystemEntry, path: string): Promise<NamedOrigin[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
    return [originOf(file, entry.name, path)];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  const files: NamedOrigin[][] = [];
  // A reader gives about a hundred entries at a time, and then none.
  for (;;) {
    const children = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (children.length === 0) return files.flat();
    for (const child of children) files.push(await filesUnderEntry(child, `${path}/${child.name}`));
  }
}

async function filesOf(item: ItemWithHandle): Promise<NamedOrigin[]> {
  const entry = item.webkitGetAsEntry();
  if (entry?.isDirectory !== true) {
    const file = item.getAsFile();
    return file === null ? [] : [originOf(file, file.name)];
  }
  const handle = await item.getAsFileSystemHandle?.();
  const files = await (handle ? filesUnderHandle(handle, entry.name) : filesUnderEntry(entry, entry.name));
  // A folder lists its files in no order.
  return files.sort(({ path: first = '' }, { path: second = '' }) => (first < second ? -1 : 1));
}

/** Call it during the event: the browser empties the list afterwards. */
export async function droppedFiles({ items }: DataTransfer): Promise<NamedOrigin[]> {
  return (await Promise.all([...items].map(filesOf))).flat();
}
