import { expect, test } from 'vitest';
import { load, pageOpener, panel, press, textOf } from '../support/page.js';

const newPage = pageOpener();

test('a finding leads to who stalls, and from there to the stack and to one task', async () => {
  const page = await load(await newPage(), 'stalls.txt.xz');
  await page.getByRole('link', { name: 'See who stalls' }).first().click();
  const table = panel(page, 'Who stalls');
  await expect.poll(textOf(table)).toMatch(/database-190\s+255 ms\s+2\s+31[^]*tail-192\s+23\.1 ms\s+34\s+0/);

  await press(table, 'Stack');
  await expect.poll(textOf(table)).toContain('hugetlb_sysctl_handler_common');

  await press(table, 'Task');
  await table.getByRole('link', { name: 'tail-192' }).click();
  await expect.poll(textOf(panel(page, 'How the stalls ended'))).toMatch(/^(?![^]*compaction)[^]*no progress\s+17/);
});
