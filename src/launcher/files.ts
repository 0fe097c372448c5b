// The files that the command line names. The list is fixed before the server starts, and nothing else is ever served.
import { access, constants, readdir, realpath, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { MOST_FILES } from '../shared/bytes';

export interface ServedFile {
  /** Where it is on this machine, which the page is not told. */
  readonly location: string;
  readonly name: string;
  /** Its name with the folder that it is in, or from the folder that was named. */
  readonly path: string;
  readonly size: number;
  readonly modified: number;
}

function cannotRead(location: string, error: NodeJS.ErrnoException): never {
  const cause =
    error.code === 'EACCES' ? 'permission denied; if root recorded it, chown it to yourself' : 'there is no such file';
  throw new Error(`cannot read ${location}: ${cause}`);
}

async function addFiles(location: string, path: string, files: ServedFile[]): Promise<void> {
  const info = await access(location, constants.R_OK).then(
    () => stat(location),
    (error: NodeJS.ErrnoException) => cannotRead(location, error),
  );
  const isLive = /^\/(?:proc|sys)(?:\/|$)/.test(await realpath(location).catch(() => location));
  if (isLive || !(info.isFile() || info.isDirectory())) {
    throw new Error(`${location} is not an ordinary file; copy it first: cat ${location} > copy`);
  }
  if (info.isFile()) {
    files.push({ location, name: basename(location), path, size: info.size, modified: info.mtimeMs });
    if (files.length > MOST_FILES) throw new Error(`there are more than ${MOST_FILES} files; name those that matter`);
    return;
  }
  const entries = (await readdir(location, { withFileTypes: true })).filter(
    (entry) => entry.isFile() || entry.isDirectory(),
  );
  for (const name of entries.map((entry) => entry.name).sort())
    await addFiles(join(location, name), `${path}/${name}`, files);
}

export async function filesAt(locations: readonly string[]): Promise<ServedFile[]> {
  const files: ServedFile[] = [];
  for (const location of locations) {
    const known = files.length;
    // The folder tells before/meminfo from after/meminfo.
    await addFiles(
      location,
      location
        .split(/[\\/]/)
        .filter((part) => !/^\.{0,2}$/.test(part))
        .slice(-2)
        .join('/'),
      files,
    );
    if (files.length === known) throw new Error(`${location} is a folder without files`);
  }
  return files;
}
