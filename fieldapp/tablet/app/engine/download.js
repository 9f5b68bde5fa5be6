// Download and storage of the engine's files. They are kept in IndexedDB, which is also available without HTTPS.
//
// parts: keyed by SHA-256.
// about: `manifest`, once all its parts are stored, and `bytecode`, after the engine's first start.
import { ENGINE_INTERFACE } from "../constants.js";
import { Database } from "../database.js";
import { requestJson, BASE_URL } from "../api.js";

const PART_TIMEOUT_SECONDS = 180; // for 1 MB on a slow connection

const database = new Database("fieldapp-engine", (newDatabase) => {
  for (const name of ["parts", "about"]) newDatabase.createObjectStore(name);
});

const listParts = (manifest) => manifest.files.flatMap(({ name, parts }) => parts.map((part) => ({ ...part, name })));
const sumBytes = (parts) => parts.reduce((sum, part) => sum + part.bytes, 0);

/** Resolve to the manifest of the completely stored engine, or to null if there is none with this app's interface. */
export async function loadManifest() {
  const manifest = await database.readStores(["about"], (metadataStore) => metadataStore.get("manifest"));
  return manifest?.interface === ENGINE_INTERFACE ? manifest : null;
}

/**
 * Download the missing parts. The previous engine stays in use until the last part is stored.
 * @param onProgress Called before each part with `{ done, total }` in bytes.
 */
export async function downloadEngine(onProgress) {
  const manifest = await requestJson("field/engine.json");
  const [requiredParts, storedDigests] = [
    listParts(manifest),
    await database.readStores(["parts"], (parts) => parts.getAllKeys()),
  ];
  const missingParts = requiredParts.filter((part) => !storedDigests.includes(part.sha256));
  for (const [index, part] of missingParts.entries()) {
    onProgress({ done: sumBytes(requiredParts) - sumBytes(missingParts.slice(index)), total: sumBytes(requiredParts) });
    const content = await fetchPart(part);
    await database.writeStores(["parts"], (parts) => parts.put(content, part.sha256));
  }
  await database.writeStores(["parts", "about"], async (parts, metadataStore) => {
    const unused = (await parts.getAllKeys()).filter((digest) => !requiredParts.some((part) => part.sha256 === digest));
    await Promise.all([...unused.map((digest) => parts.delete(digest)), metadataStore.put(manifest, "manifest")]);
  });
}

async function fetchPart({ sha256, name }) {
  const integrity = `sha256-${btoa(sha256.replace(/../g, (byte) => String.fromCharCode(parseInt(byte, 16))))}`;
  const abortController = new AbortController();
  const timer = setTimeout(() => abortController.abort(), 1000 * PART_TIMEOUT_SECONDS);
  try {
    const url = new URL(`field/engine/${sha256}/${name}`, BASE_URL);
    return await (await fetch(url, { integrity, cache: "no-store", signal: abortController.signal })).arrayBuffer();
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Resolve to `{ files, bytecode }`, where `files` maps each name to its parts and `bytecode` may be null. If the
 * browser has evicted a part, delete the manifest and resolve to null.
 */
export function loadEngineFiles(manifest) {
  return database.writeStores(["parts", "about"], async (parts, metadataStore) => {
    const files = {};
    for (const { name, sha256 } of listParts(manifest)) (files[name] ??= []).push(await parts.get(sha256));
    if (Object.values(files).flat().includes(undefined)) return metadataStore.delete("manifest").then(() => null);
    const storedBytecode = await metadataStore.get("bytecode");
    return { files, bytecode: storedBytecode?.version === manifest.version ? storedBytecode.content : null };
  });
}

/**
 * Store the compiled Python, which shortens later starts of the engine `version`.
 * @param content The archive that the worker returned, as an ArrayBuffer.
 */
export function saveBytecode(version, content) {
  return database.writeStores(["about"], (metadataStore) => metadataStore.put({ version, content }, "bytecode"));
}
