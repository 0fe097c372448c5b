import { createHash } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { type Plugin, transformWithOxc } from 'vite';

const PAGE = 'dist/index.html';
const ICON = 'public/icon.svg';
const SERVICE_WORKER = 'src/offline/service-worker.ts';

function hashOf(html: string, tag: string): string {
  const start = html.indexOf('>', html.indexOf(`<${tag}`, tag === 'style' ? html.lastIndexOf('</script>') : 0)) + 1;
  const content = html.slice(start, html.indexOf(`</${tag}>`, start));
  return `'sha256-${createHash('sha256').update(content).digest('base64')}'`;
}

/** Only the page's own script runs, and it can reach no other origin. Workers made from blobs inherit this. */
function policyOf(html: string): string {
  return [
    "default-src 'none'",
    `script-src ${hashOf(html, 'script')} 'wasm-unsafe-eval'`,
    `style-src ${hashOf(html, 'style')}`,
    "worker-src 'self' blob:",
    "connect-src 'self' data:",
    "img-src 'self' data:",
    "manifest-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
  ].join('; ');
}

/** Once the page is one file: gives it its Content-Security-Policy and icon, and puts the service worker beside it. */
export function hostingPlugin(): Plugin {
  return {
    name: 'kmemscope:hosting',
    apply: 'build',
    async writeBundle() {
      const html = await readFile(PAGE, 'utf8');
      const meta = `<meta http-equiv="Content-Security-Policy" content="${policyOf(html)}" />`;
      const icon = `data:image/svg+xml;base64,${await readFile(ICON, 'base64')}`;
      await writeFile(
        PAGE,
        html
          .replace(/<meta charset[^>]*>/, (charset) => `${charset}\n    ${meta}`)
          .replace('href="data:,"', `href="${icon}"`),
      );
      const { code } = await transformWithOxc(await readFile(SERVICE_WORKER, 'utf8'), SERVICE_WORKER);
      await writeFile('dist/service-worker.js', code);
    },
  };
}
