// Functions that are sent to the browser and run there. Each must stand alone.

/** Leaves a promise in `window.loadResult`. The clock starts when a file is chosen, or else with the navigation. */
export function watchLoad(fromNavigation) {
  window.loadResult = new Promise((resolve, reject) => {
    const result = { longestTaskMs: 0 };
    let began = fromNavigation ? 0 : undefined;
    addEventListener('change', () => (began = performance.now()), { capture: true, once: true });
    new PerformanceObserver((list) => {
      for (const { duration } of list.getEntries()) {
        if (began !== undefined) result.longestTaskMs = Math.max(result.longestTaskMs, duration);
      }
    }).observe({ type: 'longtask' });
    new MutationObserver(() => {
      const state = document.body?.dataset.state;
      if (document.querySelector('.uplot')) result.firstTimelineMs ??= performance.now() - began;
      if (state === 'error') reject(new Error(document.querySelector('[role=alert]')?.textContent));
      if (state !== 'ready') return;
      result.ms ??= performance.now() - began;
      setTimeout(() => resolve({ ...result, ...performance.getEntriesByName('kmemscope:loaded')[0].detail }), 200);
    }).observe(document, { attributes: true, childList: true, subtree: true });
  });
}

/** Makes a change, and gives the time until no panel is waiting. */
export async function timeChange({ hash, click }) {
  const began = performance.now();
  if (click) document.querySelector(click)?.click();
  else {
    location.hash = hash;
    await new Promise((resolve) => addEventListener('hashchange', resolve, { once: true }));
  }
  do await new Promise((resolve) => setTimeout(resolve, 2));
  while (document.querySelector('[aria-busy=true]'));
  return performance.now() - began;
}

/** A worker's whole script: the least that any reader must do with a file or an address. */
export function readIntoWasmMemory() {
  self.onmessage = async ({ data }) => {
    const memory = new Uint8Array(new WebAssembly.Memory({ initial: 64 }).buffer);
    const stream = typeof data === 'string' ? (await fetch(data, { cache: 'no-store' })).body : data.stream();
    // On `self`, or Chromium may collect it in the middle of a read.
    const reader = (self.reader = stream.getReader({ mode: 'byob' }));
    let next = await reader.read(new Uint8Array(memory.length));
    while (!next.done) {
      memory.set(next.value);
      next = await reader.read(new Uint8Array(next.value.buffer));
    }
    self.postMessage('done');
  };
  self.postMessage('started');
}

export async function timeBareRead({ source, url }) {
  const worker = new Worker(URL.createObjectURL(new Blob([`(${source})()`])));
  const answer = () => new Promise((resolve) => (worker.onmessage = resolve));
  await answer();
  const began = performance.now();
  worker.postMessage(url ?? document.querySelector('input').files[0]);
  await answer();
  return performance.now() - began;
}
