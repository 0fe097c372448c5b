// The ways a trace gets to the page, apart from the file picker.
import { useEffect, useState } from 'preact/hooks';
import { messageOf } from '../../shared/errors';
import { type NamedOrigin, originOf } from '../../source/origin';
import sampleUrl from '../sample.txt.zst?url&inline';
import { droppedFiles } from './dropped-files';
import type { TraceController } from './trace';

export const isLaunched = location.protocol === 'http:' && new URLSearchParams(location.search).has('launched');

export function originsOf(files: FileList | null | undefined): NamedOrigin[] {
  return [...(files ?? [])].map((file) => originOf(file, file.name, file.webkitRelativePath || undefined));
}

export async function sampleFiles(): Promise<NamedOrigin[]> {
  return [originOf(await (await fetch(sampleUrl)).blob(), 'sample.txt')];
}

/** The files named on the launcher's command line. */
export async function launchedFiles(): Promise<NamedOrigin[]> {
  const files = (await (await fetch('files')).json()) as Omit<NamedOrigin, 'start' | 'data'>[];
  return files.map((file, index) => ({
    ...file,
    start: 0,
    data: new URL(`files/${index}`, location.href).href,
  }));
}

/** Opens what is dropped or pasted anywhere on the page. Gives whether files are being dragged over it. */
export function useDropAndPaste(controller: TraceController): boolean {
  const [isDragging, setDragging] = useState(false);
  useEffect(() => {
    const listening = new AbortController();
    const on = <Type extends keyof WindowEventMap>(type: Type, listener: (event: WindowEventMap[Type]) => void): void =>
      addEventListener(type, listener, { signal: listening.signal });
    on('dragover', (event) => {
      if (event.dataTransfer?.types.includes('Files') !== true) return;
      event.preventDefault();
      setDragging(true);
    });
    on('dragleave', (event) => event.relatedTarget === null && setDragging(false));
    on('drop', (event) => {
      setDragging(false);
      if (event.dataTransfer?.types.includes('Files') !== true) return;
      event.preventDefault();
      droppedFiles(event.dataTransfer).then(
        (files) =>
          files.length > 0 ? controller.choose(files) : controller.refuse('The dropped folder holds no files.'),
        (error: unknown) =>
          controller.refuse(`The dropped folder could not be read (${messageOf(error)}). Choose its files instead.`),
      );
    });
    on('paste', (event) => {
      if (event.target instanceof HTMLInputElement) return;
      const files = originsOf(event.clipboardData?.files);
      const text = event.clipboardData?.getData('text/plain') ?? '';
      if (files.length > 0) void controller.choose(files);
      else if (text !== '') void controller.paste(text);
    });
    return () => listening.abort();
  }, []);
  return isDragging;
}
