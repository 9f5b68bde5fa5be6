// Caching the app on the device, and prefetching new versions. The queue and the jobs are never modified.
import { notifyChange, state } from "./state.js";

const { version: runningVersion, files: appFiles } = document.documentElement.dataset;
let fetchedVersion = runningVersion;
let pendingInstall = null;

/**
 * Cache the app, and set `state.appCache` to the outcome. The browser abandons an installation when the connection
 * drops, so call this after every successful sync.
 */
export function installApp() {
  pendingInstall ??= (navigator.serviceWorker ? installServiceWorker() : installInHttpCache())
    .catch(() => "missing")
    .then((outcome) => {
      pendingInstall = null;
      if (state.appCache === outcome) return;
      state.appCache = outcome;
      notifyChange();
    });
  return pendingInstall;
}

async function installServiceWorker() {
  let registration = await navigator.serviceWorker.getRegistration();
  try {
    if (!registration?.active) registration = await navigator.serviceWorker.register("worker.js");
  } catch (error) {
    // Safari reports the same error for an untrusted certificate as for a network failure.
    const isRejected = error.name === "SecurityError" || state.connection === "online";
    return isRejected && location.protocol === "https:" ? "untrusted" : "missing";
  }
  await waitForActivation(registration.active ?? registration.installing ?? registration.waiting);
  return (await caches.match(location.pathname, { ignoreVary: true })) ? "worker" : "missing";
}

async function installInHttpCache() {
  const files = [...appFiles.split(" "), location.pathname];
  const fetchFromCache = (file) => fetchFullBody(file, { cache: "only-if-cached", mode: "same-origin" });
  const ensureCached = (file) => fetchFromCache(file).catch(() => fetchFullBody(file).then(() => fetchFromCache(file)));
  await Promise.all(files.map(ensureCached));
  return "browser";
}

/**
 * Cache the server's app version if it is new. It starts when the app is next opened, never during use.
 * `version` and `files`, the URLs to cache, come from the server's session.
 */
export async function prefetchVersion({ version, files }) {
  if (version === fetchedVersion) return;
  const previousVersion = fetchedVersion;
  fetchedVersion = version;
  try {
    const registration = await navigator.serviceWorker?.getRegistration();
    await (registration ? updateServiceWorker(registration) : populateHttpCache(files));
    state.isUpdateReady = true;
    notifyChange();
  } catch {
    fetchedVersion = previousVersion;
  }
}

async function updateServiceWorker(registration) {
  await registration.update();
  await waitForActivation(registration.installing ?? registration.waiting);
}

async function waitForActivation(worker) {
  while (worker && worker.state !== "activated") {
    if (worker.state === "redundant") throw new Error("The app did not arrive whole.");
    await new Promise((resolve) => worker.addEventListener("statechange", resolve, { once: true }));
  }
}

/** Cache a new version without a service worker. The page is fetched last, because it references the new files. */
async function populateHttpCache(files) {
  await Promise.all(files.map((file) => fetchFullBody(file)));
  await fetchFullBody(location.pathname, { cache: "reload" });
}

async function fetchFullBody(url, options) {
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(response.statusText);
  await response.arrayBuffer();
}
