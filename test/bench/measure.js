// One measurement each: of the page, of the browser merely reading, and of a native command.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { launchChrome } from '../support/find-browser.js';
import { PAGE_URL } from '../support/fixtures.js';

/** The time that a person needs to choose a file, in which the workers start and warm up. */
const CHOOSING_MS = 1500;
const VIEWS = [
  'leaks',
  'slab',
  'caches',
  'pages',
  'cpus',
  'fragmentation',
  'tasks',
  'stacks',
  'allocations',
  'health',
  'overview',
];

/** A browser of its own, so that its peak memory is this run's. */
async function inFreshBrowser(work) {
  const browser = await launchChrome();
  try {
    return await work(await browser.newPage({ viewport: { width: 1440, height: 900 } }), browser);
  } finally {
    await browser.close();
  }
}

/** The high-water mark of the largest renderer, which holds the page and its workers. Linux only. */
async function peakBytes(browser) {
  if (process.platform !== 'linux') return NaN;
  const { processInfo } = await (await browser.newBrowserCDPSession()).send('SystemInfo.getProcessInfo');
  const peakOf = ({ id }) => 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${id}/status`, 'utf8'))[1]);
  return Math.max(...processInfo.filter(({ type }) => type === 'renderer').map(peakOf));
}

/** Runs in the page. */
function watchLoad() {
  window.loadResult = new Promise((resolve, reject) => {
    const result = { longestTaskMs: 0 };
    let began;
    addEventListener('change', () => (began = performance.now()), { capture: true, once: true });
    new PerformanceObserver((list) => {
      for (const { duration } of list.getEntries())
        if (began) result.longestTaskMs = Math.max(result.longestTaskMs, duration);
    }).observe({ type: 'longtask' });
    new MutationObserver(() => {
      if (document.querySelector('.uplot')) result.firstTimelineMs ??= performance.now() - began;
      if (document.body.dataset.state === 'error')
        reject(new Error(document.querySelector('[role=alert]')?.textContent));
      if (document.body.dataset.state !== 'ready') return;
      result.ms ??= performance.now() - began;
      setTimeout(() => resolve({ ...result, ...performance.getEntriesByName('kmemscope:loaded')[0].detail }), 200);
    }).observe(document.body, { attributes: true, childList: true, subtree: true });
  });
}

/** Runs in the page: makes a change, and gives the time until no panel is waiting. */
async function timeChange({ hash, click }) {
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

async function timeInteractions(page, { from, to }) {
  const range = `t=${Math.round(from + (to - from) * 0.05)}-${Math.round(to - (to - from) * 0.05)}`;
  const changes = [
    ['sort', { click: 'th:nth-child(4) button' }],
    ['range', { hash: `v=1&view=overview&${range}` }],
    ['filter', { hash: 'v=1&view=overview&cpu=0' }],
    ...VIEWS.map((view) => [`view ${view}`, { hash: `v=1&view=${view}` }]),
  ];
  const times = {};
  for (const [name, change] of changes) times[name] = await page.evaluate(timeChange, change);
  return times;
}

/** From file chosen to ready, with the findings shown. */
export function measurePage(files, { query, cold }) {
  return inFreshBrowser(async (page, browser) => {
    await page.goto(PAGE_URL + query);
    await page.waitForSelector('body[data-state=empty]');
    if (!cold) await page.waitForTimeout(CHOOSING_MS);
    await page.evaluate(watchLoad);
    await page.locator('input[type=file]').first().setInputFiles(files);
    const result = await page.evaluate(() => window.loadResult);
    const interactions = await timeInteractions(page, result.range);
    return { ...result, interactions, peakBytes: await peakBytes(browser) };
  });
}

/** Runs in a worker: the least that any reader must do. */
function readIntoWasmMemory() {
  self.onmessage = async ({ data: file }) => {
    const memory = new Uint8Array(new WebAssembly.Memory({ initial: 64 }).buffer);
    // On `self`, or Chromium may collect it in the middle of a read.
    const reader = (self.reader = file.stream().getReader({ mode: 'byob' }));
    for (
      let next = await reader.read(new Uint8Array(memory.length));
      !next.done;
      next = await reader.read(new Uint8Array(next.value.buffer))
    )
      memory.set(next.value);
    self.postMessage('done');
  };
}

export function measureBareRead(path) {
  return inFreshBrowser(async (page) => {
    await page.setContent('<input type="file">');
    await page.setInputFiles('input', path);
    await page.evaluate(
      (source) => (window.reader = new Worker(URL.createObjectURL(new Blob([`(${source})()`])))),
      String(readIntoWasmMemory),
    );
    await page.waitForTimeout(CHOOSING_MS);
    return page.evaluate(async () => {
      const began = performance.now();
      window.reader.postMessage(document.querySelector('input').files[0]);
      await new Promise((resolve) => (window.reader.onmessage = resolve));
      return performance.now() - began;
    });
  });
}

export function measureCommand(command, ...words) {
  const began = performance.now();
  const { status, error } = spawnSync(command, words, { stdio: 'ignore' });
  if (status !== 0) throw new Error(`${command} ${words.join(' ')} failed: ${error?.message ?? `status ${status}`}`);
  return performance.now() - began;
}
