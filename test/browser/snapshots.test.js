import axe from 'axe-core';
import { expect, test } from 'vitest';
import { fixturePath } from '../support/fixtures.js';
import { eachView, exportedReport, load, pageOpener, panel, settled, showView, textOf } from '../support/page.js';

const openPage = pageOpener();
const files = (...names) => names.map((name) => fixturePath(`snapshots/${name}.gz`));

const EVERY_KIND = files(
  'counters.log',
  'before-show_stacks',
  'after-show_stacks',
  'kmemleak',
  'after-pagetypeinfo',
  'after-zoneinfo',
  'failure-fragmented.txt',
);

test('a log of counters opens on what grows, with the command that records it', async () => {
  const page = await load(await openPage(), ...files('counters.log'));
  await expect.poll(textOf(page.locator('.answer'))).toContain('vmalloc gained most, 25.8 MiB');
  await expect.poll(textOf(panel(page, 'Findings'))).toContain('sh kmemscope-record.sh --cache kmalloc-1k');
  await expect.poll(textOf(panel(page, 'Slab by cache'))).toContain('skbuff_head_cache');
});

test('an owner leads to its stacks in the flame graph', async () => {
  const page = await load(await openPage(), ...files('before-show_stacks', 'after-show_stacks'));
  await showView(page, 'Snapshots');
  await panel(page, 'Owners in page_owner').getByRole('link', { name: 'pipe_write', exact: true }).click();
  await expect.poll(textOf(panel(page, 'Flame graph').getByRole('status'))).toMatch(/4\.74 MiB \([\d.]+%\) matches/);
});

test('a finding of the log leads to its report', async () => {
  const page = await load(await openPage(), ...files('oom.txt', 'failure-fragmented.txt'));
  await page.getByRole('link', { name: 'Show the report' }).last().click();
  await expect.poll(textOf(page.getByRole('region', { name: /^Report 2/ }))).toContain('no free block of order 9');
  expect((await exportedReport(page)).stalls.oomKills).toBe(1);
});

test.each(['light', 'dark'])('every view of snapshots is drawn and accessible: %s', async (colorScheme) => {
  const page = await load(await openPage({ colorScheme }), ...EVERY_KIND);
  await page.evaluate(axe.source);
  const shown = [];
  for await (const view of eachView(page)) {
    await page.locator('.panel').first().waitFor();
    await settled(page);
    const { violations } = await page.evaluate(() => globalThis.axe.run());
    expect(violations.map(({ id, nodes }) => `${view}: ${id} at ${nodes[0].target}`)).toEqual([]);
    expect(await page.getByRole('alert').count()).toBe(0);
    shown.push(view);
  }
  expect(shown).toEqual(expect.arrayContaining(['Counters', 'Owners', 'Free blocks', 'Kernel log']));
});
