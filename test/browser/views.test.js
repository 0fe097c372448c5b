import axe from 'axe-core';
import { describe, expect, test } from 'vitest';
import { drain, kfree, kmalloc, pageAlloc, pageFree, refill, traceOf } from '../support/events.js';
import { fixturePath, PAGE_URL } from '../support/fixtures.js';
import {
  downloaded,
  eachView,
  exportedReport,
  load,
  loadSample,
  pageOpener,
  panel,
  press,
  showView,
  textOf,
} from '../support/page.js';

const openPage = pageOpener();
const opened = async (...files) => load(await openPage(), ...files);
const findingsIn = async (file) => panel(await opened(file), 'Findings').innerText();

describe('findings', () => {
  test('of the planted module', async () => {
    const findings = await findingsIn('planted.txt.gz');
    expect(findings).toMatch(/rx_frame_copy \[planted\] grows by [\d.]+ KiB\/s; none of its 200 objects was freed/);
    expect(findings).toContain('header_build [planted] asks for 1025 bytes and gets 2048');
    expect(findings).toContain('Pages are refilled on CPU 0 and drained on CPU 1');
  });

  test('of memory under pressure', async () => {
    const findings = await findingsIn('pressure.txt.gz');
    expect(findings).toMatch(/(?=.*spooler)(?=.*indexer).* fragment memory: 76 of 82 fallbacks/);
    expect(findings).toContain('1 allocation of order 9 (2 MiB, a huge page) failed');
  });

  test('of a lossy trace', async () => {
    const page = await opened('lossy-pipe.txt.gz');
    expect(await panel(page, 'Findings').innerText()).toContain('26,594 events were lost');
    await showView(page, 'Trace health');
    expect(await panel(page, 'Lost events by CPU').locator('tbody').count()).toBe(4);
    expect(await panel(page, 'Event rates').innerText()).toContain('events lost');
    expect(await panel(page, 'Examples of unreadable lines').innerText()).toContain('kworker/1:2-160');
  });

  test('of a quiet trace; a view without its events says what to enable', async () => {
    const page = await opened(Buffer.from(traceOf([kmalloc('f', 1), kfree(1)])));
    expect(await panel(page, 'Findings').innerText()).toContain('Nothing stands out');
    await showView(page, 'Fragmentation');
    expect(await page.innerText('main')).toContain("-e 'kmem:mm_page_alloc_extfrag'");
  });
});

test('a finding leads to its allocations, to who freed them and to the lines; Back returns', async () => {
  const page = await opened('planted.txt.gz');
  await page.getByRole('listitem').filter({ hasText: 'header_build' }).getByRole('link').click();
  await expect.poll(() => panel(page, 'Slab allocations').locator('tbody').count()).toBe(1);
  await panel(page, 'Slab allocations').getByRole('link').click();
  await page.locator('.expander').first().click();
  await expect
    .poll(textOf(page.locator('.lines')))
    .toMatch(/kmalloc: call_site=header_build\+0x21.* ptr=(\w+) bytes_req=1025[^]*kfree: .* ptr=\1/);
  await page.getByRole('link', { name: 'History of this address' }).click();
  await expect.poll(textOf(page.locator('h2'))).toContain('History of 0x');
  for (let step = 0; step < 3; step++) await page.goBack();
  await expect.poll(textOf(panel(page, 'Findings'))).toContain('rx_frame_copy');
});

test('a dragged range and a filter drive the views and the export, and the link restores them', async () => {
  const page = await opened('planted.txt.gz');
  const box = await page.locator('.u-over').first().boundingBox();
  await page.mouse.move(box.x + box.width * 0.3, box.y + 20);
  await page.mouse.down();
  await page.mouse.move(box.x + box.width * 0.8, box.y + 20, { steps: 4 });
  expect(await page.locator('.chart-legend').nth(1).innerText()).toMatch(/Live pages\W*\d/);
  await page.mouse.up();
  await page.getByLabel('Filter by').selectOption('function');
  await page.getByLabel('Filter value').fill('rx_frame_copy');
  await page.keyboard.press('Enter');
  await expect.poll(() => panel(page, 'Call sites').locator('tbody').count()).toBe(1);
  const { slab, selection } = await exportedReport(page);
  expect(slab.allocs).toBeGreaterThan(70);
  expect(slab.allocs).toBeLessThan(130);

  const again = await load(await openPage({ url: page.url() }), 'planted.txt.gz');
  expect(await exportedReport(again)).toMatchObject({ selection, slab: { allocs: slab.allocs } });
  await page.goBack();
  await page.goBack();
  expect((await exportedReport(page)).slab.allocs).toBe(7779);
});

test('tables sort, page and export; other exports download', async () => {
  const page = await opened('planted.txt.gz');
  const sites = panel(page, 'Call sites');
  await press(sites, 'Live bytes');
  await expect.poll(textOf(sites.locator('tbody').first())).toContain('pool_fill');
  expect(await downloaded(page, () => press(sites, 'CSV of Call sites'))).toMatch(
    /^\ufeffsite,module,allocs.*\r\npool_fill\+0x\w+,planted,600,/,
  );
  await press(sites, 'Next');
  await expect.poll(textOf(sites)).toContain('16–30 of');
  await page.getByText('More exports').click();
  expect(await downloaded(page, () => press(page, 'Text summary for mail'))).toMatch(/^kmemscope summary of planted/);
});

test('the flame graph searches, zooms and turns over', async () => {
  const page = await loadSample(await openPage());
  await showView(page, 'Stacks');
  await page.getByLabel('Find a function').fill('rx_frame');
  await expect.poll(textOf(page.getByRole('status'))).toMatch(/37.5 KiB .* matches/);
  await press(page, 'Bottom-up');
  await expect.poll(textOf(page.locator('.flame button').first())).toBe('shmem_alloc_inode');
  await press(page, 'pool_fill [planted]');
  await expect.poll(textOf(page.getByRole('status'))).toContain('300 KiB shown');
  expect(await downloaded(page, () => press(page, 'Folded stacks'))).toMatch(/;rx_frame_copy \[planted\] 38400\n/);
});

test('the min_free_kbytes step follows its inputs', async () => {
  const page = await opened('pressure.txt.gz');
  await showView(page, 'Fragmentation');
  expect(await page.innerText('output')).toBe('6,144 KiB');
  await page.getByLabel('Online nodes').fill('2');
  await page.getByLabel('Page size').selectOption('16384');
  await expect.poll(textOf(page.locator('output'))).toBe('49,152 KiB');
});

test('the heat map can be read by keyboard at 256 CPUs', async () => {
  const events = Array.from({ length: 256 }, (_, cpu) =>
    [
      refill(cpu + 1),
      pageAlloc(cpu + 1),
      ...[pageFree(cpu + 1), drain(cpu + 1)].map((event) => ({ ...event, cpu: (cpu + 1) % 256 })),
    ].map((event) => ({ cpu, ...event })),
  );
  const page = await opened(Buffer.from(traceOf(events.flat())));
  await showView(page, 'Per-CPU lists');
  const map = panel(page, 'From CPU to CPU');
  await map.getByRole('img').press('ArrowDown');
  await map.getByRole('img').press('ArrowRight');
  await expect.poll(textOf(map.locator('figcaption'))).toBe('1 page allocated on CPU 1 and freed on CPU 2');
});

test('a second trace, or its saved report, proves the fix', async () => {
  const page = await opened('planted-fixed.txt.xz');
  await showView(page, 'Compare');
  for (const baseline of ['planted.txt.gz', 'report-version-1.json.gz']) {
    await page.getByLabel('Choose a trace or saved report').setInputFiles(fixturePath(baseline));
    await expect
      .poll(textOf(page.locator('h2')))
      .toContain(baseline.startsWith('report') ? 'Baseline: planted.txt\n' : `Baseline: ${baseline}`);
    await expect
      .poll(textOf(panel(page, 'Leak suspects').locator('tbody', { has: page.locator('[data-kind=gone]') })))
      .toMatch(/^rx_frame_copy \[planted\][^[]*left nothing behind.\s*$/);
  }
});

test('markup in names is shown as text in every view', async () => {
  const markup = '<img/src=x>';
  const events = Array.from({ length: 50 }, (_, step) => ({
    ...kmalloc(markup, step + 1),
    task: markup,
    time: step * 1e5,
    stack: [markup],
  }));
  const page = await opened(Buffer.from(traceOf([...events, { ...kfree(0), time: 5e6 }])));
  expect(await panel(page, 'Findings').innerText()).toContain(`${markup} grows by`);
  for await (const view of eachView(page)) expect([view, await page.locator('img').count()]).toEqual([view, 0]);
});

test.each(['light', 'dark'])('every view passes axe and fits 1280 pixels in the %s theme', async (colorScheme) => {
  const page = await openPage({ colorScheme, url: PAGE_URL });
  await page.evaluate(axe.source);
  const faults = () =>
    page.evaluate(async () => {
      const { violations } = await window.axe.run({ preload: false });
      const found = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
      return document.documentElement.scrollWidth > innerWidth ? [...found, 'the page scrolls sideways'] : found;
    });
  expect(await faults()).toEqual([]);
  await loadSample(page);
  for await (const view of eachView(page)) expect([view, await faults()]).toEqual([view, []]);
});
