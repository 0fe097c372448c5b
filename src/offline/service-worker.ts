// Keeps the hosted page usable without a network. The network is asked first, so a new version shows at the next visit.

interface LifeEvent {
  waitUntil(work: Promise<unknown>): void;
}

interface RequestEvent {
  readonly request: Request;
  respondWith(response: Promise<Response>): void;
}

interface Scope {
  readonly registration: { readonly scope: string };
  readonly clients: { claim(): Promise<void> };
  skipWaiting(): Promise<void>;
  addEventListener(type: 'install' | 'activate', listener: (event: LifeEvent) => void): void;
  addEventListener(type: 'fetch', listener: (event: RequestEvent) => void): void;
}

const scope = self as unknown as Scope;
const home = scope.registration.scope;
// Other projects may share the origin, so the cache is named after our path.
const CACHE = `kmemscope ${home}`;
const FILES = ['', 'icon.svg', 'manifest.webmanifest'].map((name) => home + name);
const PATIENCE_MS = 4000;

async function freshOrKept(url: string): Promise<Response> {
  const cache = await caches.open(CACHE);
  const kept = await cache.match(url);
  const fresh = fetch(url, { cache: 'no-cache' }).then(async (response) => {
    if (!response.ok) return kept ?? response;
    await cache.put(url, response.clone());
    return response;
  });
  if (kept === undefined) return fresh;
  const late = new Promise<Response>((resolve) => setTimeout(() => resolve(kept), PATIENCE_MS));
  return Promise.race([fresh.catch(() => kept), late]);
}

scope.addEventListener('install', (event) =>
  event.waitUntil(Promise.all(FILES.map(freshOrKept)).then(() => scope.skipWaiting())),
);
scope.addEventListener('activate', (event) => event.waitUntil(scope.clients.claim()));
scope.addEventListener('fetch', (event) => {
  const url = event.request.url.replace(/[?#].*$/, '').replace(/index\.html$/, '');
  if (FILES.includes(url)) event.respondWith(freshOrKept(url));
});
