// The service worker. It caches one complete version of the app, so that the app starts offline.
/* global VERSION, FILES */ // prepended by the server
const PAGE_URL = new URL("./", self.location).href;
const CACHE_NAME = `fieldapp-${VERSION}`;

async function precacheApp() {
  const page = await fetch(PAGE_URL, { cache: "reload" });
  if (!(await page.clone().text()).includes(VERSION)) throw new Error("The page is of another version.");
  const cache = await caches.open(CACHE_NAME);
  await cache.addAll(FILES);
  await cache.put(PAGE_URL, page);
  await self.skipWaiting();
}

/** Keep the previous version's cache, because a page that still runs it may have to restart its engine worker. */
async function deleteOldCaches() {
  const oldCacheNames = (await caches.keys()).filter((name) => name.startsWith("fieldapp-") && name !== CACHE_NAME);
  await Promise.all(oldCacheNames.slice(0, -1).map((name) => caches.delete(name)));
  await self.clients.claim();
}

self.addEventListener("install", (event) => event.waitUntil(precacheApp()));
self.addEventListener("activate", (event) => event.waitUntil(deleteOldCaches()));
self.addEventListener("fetch", (event) => {
  const { origin, pathname } = new URL(event.request.url);
  const url = origin + pathname;
  if (url === PAGE_URL || (url.startsWith(PAGE_URL) && /\/[0-9a-f]{12}\//.test(url.slice(PAGE_URL.length - 1)))) {
    const cachedResponse = caches.match(url, { ignoreVary: true, ...(url === PAGE_URL && { cacheName: CACHE_NAME }) });
    event.respondWith(cachedResponse.then((response) => response ?? fetch(event.request)));
  }
});
