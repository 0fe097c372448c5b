import { type NamedOrigin, originOf } from '../../source/origin';

async function childrenOf(folder: FileSystemDirectoryEntry): Promise<FileSystemEntry[]> {
  const reader = folder.createReader();
  const children: FileSystemEntry[] = [];
  // A reader gives about a hundred entries at a time, and then none.
  for (;;) {
    const more = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (more.length === 0) return children.sort((first, second) => (first.name < second.name ? -1 : 1));
    children.push(...more);
  }
}

async function filesUnder(entry: FileSystemEntry): Promise<NamedOrigin[]> {
  if (entry.isDirectory) {
    const children = await childrenOf(entry as FileSystemDirectoryEntry);
    return (await Promise.all(children.map(filesUnder))).flat();
  }
  const file = await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject));
  return [originOf(file, file.name, entry.fullPath.replace(/^\//, ''))];
}

/** What was dropped, with all that its folders hold. Call it during the event: the browser empties the list afterwards. */
export async function droppedFiles({ items }: DataTransfer): Promise<NamedOrigin[]> {
  const found = [...items].map((item) => {
    const entry = item.webkitGetAsEntry();
    if (entry?.isDirectory === true) return filesUnder(entry);
    const file = item.getAsFile();
    return Promise.resolve(file === null ? [] : [originOf(file, file.name)]);
  });
  return (await Promise.all(found)).flat();
}
