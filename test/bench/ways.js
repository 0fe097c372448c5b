// The ways in which people open a file. Each runs in a browser of its own, so that its peak memory is this run's.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import puppeteer from 'puppeteer-core';
import { launchChrome, onPath, provideChrome, QUIET } from '../support/find-browser.js';
import { readIntoWasmMemory, timeBareRead, watchLoad } from './in-page.js';

/** The time that a person needs to choose a file, in which the workers start and warm up. */
const CHOOSING_MS = 1500;
const VIEWPORT = { width: 1440, height: 900 };
const LAUNCHER = fileURLToPath(new URL('../../build/launcher/kmemscope.js', import.meta.url));
const PATIENCE_MS = 3_600_000;

/** The high-water mark of the largest renderer, which holds the page and its workers. Linux only. */
async function peakBytesOf(session) {
  if (process.platform !== 'linux') return undefined;
  const { processInfo } = await (await session).send('SystemInfo.getProcessInfo');
  const peakOf = ({ id }) => 1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${id}/status`, 'utf8'))[1]);
  return Math.max(...processInfo.filter(({ type }) => type === 'renderer').map(peakOf));
}

async function inChromium(work) {
  const browser = await launchChrome();
  try {
    const page = await browser.newPage({ viewport: VIEWPORT });
    page.setDefaultTimeout(PATIENCE_MS);
    const choose = (files) => page.locator('input[type=file]').first().setInputFiles(files);
    return await work({ page, choose, peakBytes: () => peakBytesOf(browser.newBrowserCDPSession()) });
  } finally {
    await browser.close();
  }
}

/** Playwright has the browser report and copy all that is fetched, as its developer tools do. A user's browser does not. */
async function inChromiumUnwatched(work) {
  const browser = await puppeteer.launch({
    executablePath: provideChrome(),
    args: [...QUIET, '--no-sandbox'],
    networkEnabled: false,
    defaultViewport: VIEWPORT,
    protocolTimeout: PATIENCE_MS,
  });
  try {
    return await work({
      page: await browser.newPage(),
      peakBytes: () => peakBytesOf(browser.target().createCDPSession()),
    });
  } finally {
    await browser.close();
  }
}

async function inFirefox(work) {
  const executablePath = process.env.FIREFOX_BIN || onPath(['firefox-esr', 'firefox']);
  const browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath,
    defaultViewport: VIEWPORT,
    protocolTimeout: PATIENCE_MS,
  });
  try {
    const page = await browser.newPage();
    const choose = async (files) => (await page.$('input[type=file]')).uploadFile(...files);
    return await work({ page, choose, peakBytes: () => undefined });
  } finally {
    await browser.close();
  }
}

async function withLauncher(files, work) {
  const launcher = spawn(process.execPath, [LAUNCHER, '--no-open', ...files]);
  try {
    const [printed] = await once(launcher.stdout, 'data');
    return await inChromiumUnwatched((tab) => work(tab, /http:\S+/.exec(printed)[0]));
  } finally {
    launcher.kill();
  }
}

function choosing(label, inBrowser, pauseMs) {
  return {
    label,
    open: (files, url, whenReady) =>
      inBrowser(async (tab) => {
        await tab.page.goto(url);
        await tab.page.waitForSelector('body[data-state=empty]');
        await delay(pauseMs);
        await tab.page.evaluate(watchLoad, false);
        await tab.choose(files);
        return whenReady(tab, await tab.page.evaluate(() => window.loadResult));
      }),
    floor: (path) =>
      inBrowser(async ({ page, choose }) => {
        await page.setContent('<input type="file">');
        await choose([path]);
        await delay(CHOOSING_MS);
        return page.evaluate(timeBareRead, { source: String(readIntoWasmMemory) });
      }),
  };
}

const launching = {
  label: 'The launcher, in Chromium',
  open: (files, _, whenReady) =>
    withLauncher(files, async (tab, url) => {
      await tab.page.evaluateOnNewDocument(watchLoad, true);
      // A browser that has just started is still busy with itself.
      await delay(CHOOSING_MS);
      await tab.page.goto(url);
      return whenReady(tab, await tab.page.evaluate(() => window.loadResult));
    }),
  floor: (path) =>
    withLauncher([path], async ({ page }, url) => {
      await page.goto(new URL('files', url).href);
      await delay(CHOOSING_MS);
      return page.evaluate(timeBareRead, { source: String(readIntoWasmMemory), url: new URL('files/0', url).href });
    }),
};

/** `open` gives what `whenReady` makes of the loaded page; `floor` gives the time of a worker that only reads. */
export const WAYS = {
  chosen: choosing('Chromium, chosen after a pause', inChromium, CHOOSING_MS),
  'at-once': choosing('Chromium, chosen at once', inChromium, 0),
  launcher: launching,
  firefox: choosing('Firefox, chosen after a pause', inFirefox, CHOOSING_MS),
};
