import { WHOLE_TRACE } from '../../analysis/selection';
import type { Progress } from '../../engine/load';
import { originsOf } from './file-sources';
import { takeClient } from './client';

async function isJson(file: File): Promise<boolean> {
  return /^\s*\{/.test(await file.slice(0, 64).text());
}

/** A saved report as it is; a trace is analysed by workers of its own, which end once its report is made. */
export async function baselineReport(
  files: FileList,
  report: (progress: Progress) => void,
  signal: AbortSignal,
): Promise<Blob> {
  const [first] = files;
  const origins = originsOf(files);
  if (origins.length === 1 && (await isJson(first))) return first;
  const client = takeClient();
  signal.addEventListener('abort', () => client.close());
  try {
    await client.open(origins, undefined, report);
    return await client.ask((session) => session.exportReport(WHOLE_TRACE));
  } finally {
    client.close();
  }
}
