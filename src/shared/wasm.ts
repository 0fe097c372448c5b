import { MIB } from './bytes';
import { getOrCreate } from './lists';

const PAGE_BYTES = 4096;
const WARMING_STEP_BYTES = MIB;

/** What both of our modules export. */
interface Heap {
  readonly memory: WebAssembly.Memory;
  reserveHeap(bytes: number): void;
}

const compiled = new Map<string, WebAssembly.Module>();
const warming = new Map<string, WebAssembly.Exports>();
let savesWarm = false;

function compile(dataUrl: string): WebAssembly.Module {
  const text = atob(dataUrl.slice(dataUrl.indexOf(',') + 1));
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new WebAssembly.Module(bytes);
}

/** Instantiates a module that the bundler inlined as a base64 data URL. */
export function instantiate(dataUrl: string): WebAssembly.Exports {
  const warm = savesWarm ? undefined : warming.get(dataUrl);
  if (warm !== undefined) warming.delete(dataUrl);
  return warm ?? new WebAssembly.Instance(getOrCreate(compiled, dataUrl, () => compile(dataUrl))).exports;
}

/**
 * Makes the next instance now, and touches the start of its memory until it is asked for. The first use of a page can
 * cost more than all our work on it, and a person takes seconds to choose a file.
 */
export async function warmUp(dataUrl: string, bytes: number): Promise<void> {
  const exports = instantiate(dataUrl);
  const heap = exports as unknown as Heap;
  warming.set(dataUrl, exports);
  heap.reserveHeap(bytes);
  for (let at = 0; at < bytes && warming.get(dataUrl) === exports; at += WARMING_STEP_BYTES) {
    const step = viewOf(heap.memory, at, WARMING_STEP_BYTES);
    for (let page = 0; page < step.length; page += PAGE_BYTES) Atomics.or(step, page, 0);
    await nextTask();
  }
}

/** Whether an instance has been made ready and not yet asked for. */
export function isWarming(dataUrl: string): boolean {
  return warming.has(dataUrl);
}

/** While this is on, warm instances are kept for later. */
export function saveWarmInstances(saves: boolean): void {
  savesWarm = saves;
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
