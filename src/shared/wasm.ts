/** Instantiates a module that the bundler inlined as a base64 data URL. */
export function instantiate(dataUrl: string): WebAssembly.Exports {
  let module = compiled.get(dataUrl);
  if (module === undefined) {
    const text = atob(dataUrl.slice(dataUrl.indexOf(',') + 1));
    const bytes = new Uint8Array(text.length);
    for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
    compiled.set(dataUrl, (module = new WebAssembly.Module(bytes)));
  }
  return new WebAssembly.Instance(module).exports;
}

const compiled = new Map<string, WebAssembly.Module>();

/** A view that is good until the module next allocates. Addresses and lengths above 2 GiB reach JS negative. */
export function viewOf(memory: WebAssembly.Memory, address: number, length: number): Uint8Array<ArrayBuffer> {
  return new Uint8Array(memory.buffer, address >>> 0, length >>> 0);
}
