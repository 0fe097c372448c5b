// One script for every worker, so that the page carries it once. The first message says which kind this one is.
import { expose, wrap } from 'comlink';
import { saveWarmEngine, warmUpEngine } from '../engine/engine-wasm';
import type { LoadOptions, Progress } from '../engine/load';
import { type Reader, ReaderService } from '../formats/reader-service';
import { warmUpReader } from '../formats/reader-wasm';
import { relayedEndpoint } from '../shared/relay';
import type { NamedOrigin } from '../source/origin';
import { rehearse } from './rehearsal';
import { Session } from './session';
import type { TraceInfo } from './trace-info';

export class WorkerSession extends Session {
  private hasWork = false;

  async rehearse(sample: readonly NamedOrigin[]): Promise<void> {
    saveWarmEngine(!this.hasWork);
    await rehearse(sample, () => !this.hasWork);
  }

  openWithReaders(
    files: readonly NamedOrigin[],
    readerCount: number,
    options: LoadOptions,
    report: (progress: Progress) => void,
  ): Promise<TraceInfo> {
    this.hasWork = true;
    saveWarmEngine(false);
    return this.open(
      files,
      Array.from({ length: readerCount }, (_, number) => wrap<Reader>(relayedEndpoint(number))),
      options,
      report,
    );
  }
}

export type Assignment =
  | { readonly role: 'engine'; readonly port: MessagePort; readonly warmsUp: boolean }
  | { readonly role: 'reader'; readonly number: number; readonly warmsUp: boolean };

addEventListener(
  'message',
  ({ data: assignment }: MessageEvent<Assignment>) => {
    if (assignment.warmsUp) void (assignment.role === 'reader' ? warmUpReader() : warmUpEngine());
    if (assignment.role === 'reader') expose(new ReaderService(), relayedEndpoint(assignment.number));
    else expose(new WorkerSession(), assignment.port);
  },
  { once: true },
);
