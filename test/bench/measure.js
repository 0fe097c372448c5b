// One measurement each: of the page, and of a native command.
import { spawnSync } from 'node:child_process';
import { timeChange } from './in-page.js';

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

async function timeInteractions(page, { from, to }) {
  const range = `t=${Math.round(from + (to - from) * 0.05)}-${Math.round(to - (to - from) * 0.05)}`;
  const owner = await page.evaluate(() => document.querySelector('a[href*="view=owner"]')?.hash);
  const changes = [
    ...(owner ? [['owner’s page', { hash: owner }]] : []),
    ['range', { hash: `v=1&view=overview&${range}` }],
    ['filter', { hash: 'v=1&view=overview&cpu=0' }],
    ...VIEWS.map((view) => [`view ${view}`, { hash: `v=1&view=${view}` }]),
    ['view slab again', { hash: 'v=1&view=slab' }],
    ['sort', { click: 'th:nth-child(4) button' }],
  ];
  const times = {};
  for (const [name, change] of changes) times[name] = await page.evaluate(timeChange, change);
  return times;
}

async function timeCsv(page) {
  await page.getByText('More exports').click();
  const began = performance.now();
  await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('button', { name: 'All allocations as CSV' }).click(),
  ]);
  return performance.now() - began;
}

/** From the file's choice to ready, with the findings shown; then, if wanted, the interactions and the largest export. */
export function measurePage(way, files, { url, interacts = false, exports = false }) {
  return way.open(files, url, async ({ page, peakBytes }, loaded) => ({
    ...loaded,
    interactions: interacts && loaded.events > 0 ? await timeInteractions(page, loaded.range) : undefined,
    peakBytes: await peakBytes(),
    csvMs: exports ? await timeCsv(page) : undefined,
  }));
}

export function measureCommand(command, ...words) {
  const began = performance.now();
  const { status, error } = spawnSync(command, words, { stdio: 'ignore' });
  if (status !== 0) throw new Error(`${command} ${words.join(' ')} failed: ${error?.message ?? `status ${status}`}`);
  return performance.now() - began;
}
