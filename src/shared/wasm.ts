import { MIB } from './bytes';

const PAGE_BYTES = 4096;
const WARMING_STEP_BYTES = MIB;

/** What both of our modules export. */
interface Heap {
  readonly memory: WebAssembly.Memory;
  reserveHeap(bytes: number): void;
}

function compile(dataUrl: string): WebAssembly.Module {
  const text = atob(dataUrl.slice(dataUrl.indexOf(',') + 1));
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new WebAssembly.Module(bytes);
}

/** A module that the bundler inlined as a base64 data URL. Name that only once, or the page gets a copy each time. */
export class InlinedModule {
  /** While this is on, the warm instance is kept for later. */
  savesWarm = false;
  private compiled: WebAssembly.Module | undefined;
  private warm: WebAssembly.Exports | undefined;

  constructor(private readonly dataUrl: string) {}

  /** Whether an instance has been made ahead of need, and not yet asked for. */
  get isWarming(): boolean {
    return this.warm !== undefined;
  }

  instantiate(): WebAssembly.Exports {
    const { warm } = this;
    if (warm === undefined || this.savesWarm)
      return new WebAssembly.Instance((this.compiled ??= compile(this.dataUrl))).exports;
    this.warm = undefined;
    return warm;
  }

  /**
   * Makes the next instance now, and touches the start of its memory until it is asked for. The first use of a page can
   * cost more than all our work on it, and a person takes seconds to choose a file.
   */
  async warmUp(bytes: number): Promise<void> {
    const heap = (this.warm = this.instantiate()) as unknown as Heap;
    heap.reserveHeap(bytes);
    for (let at = 0; at < bytes && this.isWarming; at += WARMING_STEP_BYTES) {
      const step = viewOf(heap.memory, at, WARMING_STEP_BYTES);
      for (let page = 0; page < step.length; page += PAGE_BYTES) Atomics.or(step, page, 0);
      await nextTask();
    }
  }
}

/** Lets messages in; nested timers would wait 4 ms each. */
export function nextTask(): Promise<unknown> {
  const { port1, port2 } = new MessageChannel();
  port2.postMessage(null);
  return new Promise((resolve) => (port1.onmessage = resolve));
}

/** A view that is good until the module next allocates. Addresses and lengths above 2 GiB reach JS negative. */
export function viewOf(memory: WebAssembly.Memory, address: number, length: number): Uint8Array<ArrayBuffer> {
  return new Uint8Array(memory.buffer, address >>> 0, length >>> 0);
}
