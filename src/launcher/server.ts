// Serves the page and the named files on loopback. It only hands out bytes; the browser does the analysis.
import { randomBytes } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pipeline } from 'node:stream';
import type { ServedFile } from './files';

const HEADERS = {
  'Cache-Control': 'no-store',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
  'X-Frame-Options': 'DENY',
};

function send(response: ServerResponse, status: number, body: string | Buffer, type = 'text/plain'): void {
  response.writeHead(status, { ...HEADERS, 'Content-Type': `${type}; charset=utf-8` }).end(body);
}

function sendFile(request: IncomingMessage, response: ServerResponse, { location, size }: ServedFile): void {
  const range = /^bytes=(\d+)-(\d*)$/.exec(request.headers.range ?? '');
  const start = Number(range?.[1] ?? 0);
  const end = Math.min(range?.[2] ? Number(range[2]) : Infinity, size - 1);
  if (start > end) return range === null ? send(response, 200, '') : send(response, 416, 'No such range.\n');
  response.writeHead(range === null ? 200 : 206, {
    ...HEADERS,
    'Content-Type': 'application/octet-stream',
    'Content-Length': end - start + 1,
    ...(range === null ? {} : { 'Content-Range': `bytes ${start}-${end}/${size}` }),
  });
  // The page drops requests that it has read enough of; that is no error.
  pipeline(createReadStream(location, { start, end, highWaterMark: 2 ** 20 }), response, () => undefined);
}

/** Gives the page's address once the server listens. */
export function serve(page: Buffer, files: readonly ServedFile[], port: number): Promise<string> {
  const root = `/${randomBytes(16).toString('hex')}/`;
  const listing = JSON.stringify(files.map(({ name, path, size, modified }) => ({ name, path, size, modified })));
  const boundPort = (): number => (server.address() as AddressInfo).port;
  const server = createServer((request, response) => {
    // Another name for this address means DNS rebinding.
    const [, host, hostPort = '80'] = /^([^:]*)(?::(\d+))?$/.exec(request.headers.host ?? '') ?? [];
    if (!['127.0.0.1', 'localhost'].includes(host) || Number(hostPort) !== boundPort())
      return send(response, 403, 'Unknown host.\n');
    if (request.method !== 'GET' && request.method !== 'HEAD') return send(response, 405, 'Only GET is served.\n');
    const [path] = (request.url ?? '').split('?');
    if (path === root || path === `${root}index.html`) return send(response, 200, page, 'text/html');
    if (path === `${root}files`) return send(response, 200, listing, 'application/json');
    const file = files.find((_, index) => path === `${root}files/${index}`);
    return file === undefined
      ? send(response, 404, 'Open the address that kmemscope printed.\n')
      : sendFile(request, response, file);
  });
  return new Promise((resolve, reject) => {
    server
      .once('error', reject)
      .listen(port, '127.0.0.1', () => resolve(`http://127.0.0.1:${boundPort()}${root}?launched`));
  });
}
