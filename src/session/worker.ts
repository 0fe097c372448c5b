// One script for every worker, so that the page carries it once. The first message says which kind this one is.
import { expose, wrap } from 'comlink';
import { warmUpEngine } from '../engine/engine-wasm';
import type { LoadOptions, Progress } from '../engine/load';
import { type Reader, ReaderService } from '../formats/reader-service';
import { warmUpReader } from '../formats/reader-wasm';
import type { NamedOrigin } from '../source/origin';
import { Session } from './session';
import type { TraceInfo } from './trace-info';

export class WorkerSession extends Session {
  openWithPorts(
    files: readonly NamedOrigin[],
    ports: readonly MessagePort[],
    options: LoadOptions,
    report: (progress: Progress) => void,
  ): Promise<TraceInfo> {
    return this.open(
      files,
      ports.map((port) => wrap<Reader>(port)),
      options,
      report,
    );
  }
}

export interface Assignment {
  readonly role: 'reader' | 'engine';
  readonly port: MessagePort;
  readonly warmsUp: boolean;
}

addEventListener(
  'message',
  ({ data: { role, port, warmsUp } }: MessageEvent<Assignment>) => {
    if (warmsUp) void (role === 'reader' ? warmUpReader() : warmUpEngine());
    expose(role === 'reader' ? new ReaderService() : new WorkerSession(), port);
  },
  { once: true },
);
