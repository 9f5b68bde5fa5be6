// The device's IndexedDB storage. Every later version of the app must be able to read it.
//
// settings: keyed by name.
// jobs: keyed by [user id, job id], a snapshot: {format, ...details, cursor, readings, entries, plan}.
//   The plan also has `by` (tablet or server), `at` (a timestamp) and `covers` (the ids that it includes).
// references: keyed like jobs, data that seldom changes: the building, its schematic and the valve types.
// queue: {sequence, user: {id, name}, job, jobName, entry, state, reason}. The state is unsent, sent or refused.
// photos: base64, keyed by entry id, stored separately so that reading the queue stays fast.
import { Database } from "./database.js";
import { SNAPSHOT_FORMAT, migrateReference, migrateSnapshot } from "./migration.js";

const database = new Database("fieldapp", (newDatabase) => {
  for (const name of ["settings", "jobs", "references", "photos"]) newDatabase.createObjectStore(name);
  newDatabase.createObjectStore("queue", { keyPath: "sequence", autoIncrement: true });
});

/** Return a random version 4 UUID. `crypto.randomUUID` is unavailable over plain HTTP. */
export function generateId() {
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  bytes[6] = (bytes[6] & 15) | 64;
  bytes[8] = (bytes[8] & 63) | 128;
  const hex = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  return hex.replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** Return the ids of a snapshot's readings and entries. */
export function getLogIds({ readings, entries }) {
  return [...readings, ...entries].map((row) => row.id);
}

/** Return whether `entry` adds, changes, removes or restores a riser. */
export function isBuildingChange(entry) {
  return entry.kind.endsWith("_riser");
}

/** Resolve to all settings by name. The first call creates the device id. */
export function loadSettings() {
  return database.writeStores(["settings"], async (settings) => {
    if (!(await settings.get("device"))) await settings.put(generateId(), "device");
    const [names, values] = await Promise.all([settings.getAllKeys(), settings.getAll()]);
    return Object.fromEntries(names.map((name, index) => [name, values[index]]));
  });
}

/** Persist a setting without changing `state.settings`. Screens use `updateSetting`. */
export function saveSetting(name, value) {
  return database.writeStores(["settings"], (settings) => settings.put(value, name));
}

/** Resolve to the queue items of all users and jobs, in sequence order. */
export function loadQueue() {
  return database.readStores(["queue"], (queue) => queue.getAll());
}

/**
 * Append `items` to the queue as unsent, in one transaction.
 * @param items `{ user, job, jobName, entry }` objects. An entry's `photo` is moved to the photos store.
 */
export function enqueueItems(items) {
  let isRetry = false;
  return database.writeStores(["queue", "photos"], async (queue, photos) => {
    // A transaction that was reported as failed may have committed.
    const queuedIds = isRetry ? (await queue.getAll()).map((item) => item.entry.id) : [];
    isRetry = true;
    for (const item of items.filter(({ entry }) => !queuedIds.includes(entry.id))) {
      const { photo, ...entry } = item.entry;
      if (photo) await photos.put(photo, entry.id);
      await queue.add({ ...item, entry, state: "unsent" });
    }
  });
}

/**
 * Store a job that was started on this device, and queue its first entry. It does nothing if the job exists.
 * `item` is the queue item of the `new_job` entry, and the second argument is the engine's response to that entry.
 */
export function saveNewJob(item, { details, reference, plan }) {
  return database.writeStores(["jobs", "references", "queue"], async (jobs, references, queue) => {
    const key = [item.user.id, item.job];
    if (await jobs.get(key)) return;
    const localPlan = { ...plan, by: "tablet", at: Date.now(), covers: [item.entry.id] };
    await jobs.put(
      { ...details, format: SNAPSHOT_FORMAT, cursor: "", readings: [], entries: [], plan: localPlan },
      key,
    );
    await references.put(reference, key);
    await queue.add({ ...item, state: "unsent" });
  });
}

/** Resolve to the item's entry in the server's format. The result is deterministic, so resending it is idempotent. */
export async function serializeQueueItem({ entry, sequence }) {
  if (entry.kind !== "photo") return { ...entry, sequence };
  return { ...entry, sequence, photo: await database.readStores(["photos"], (photos) => photos.get(entry.id)) };
}

/**
 * Mark each of `items` as sent or refused.
 * @param receipts The server's receipts, in the order of `items`.
 */
export function saveReceipts(items, receipts) {
  return database.writeStores(["queue"], async (queue) => {
    for (const [index, item] of items.entries()) {
      const { status, message, errors } = receipts[index];
      const reason = [message, ...errors.map((error) => error.message)].join(" ");
      const outcome = status === "refused" ? { state: "refused", reason } : { state: "sent" };
      if (await queue.get(item.sequence)) await queue.put({ ...item, ...outcome });
    }
  });
}

/** Delete `item` and its photo from the device. */
export function deleteQueueItem(item) {
  return database.writeStores(["queue", "photos"], (queue, photos) =>
    Promise.all([queue.delete(item.sequence), photos.delete(item.entry.id)]),
  );
}

/**
 * Merge the server's changes into the stored job, and resolve to whether the server's plan was stored. An entry leaves
 * the queue only once the server's log contains it.
 * @param previousSnapshot The snapshot whose cursor was sent, if any.
 * @param changes The server's response to that cursor.
 * @param reference The new reference, or null if it is unchanged.
 * @param acknowledged The set of sequence numbers that the server had confirmed before the request. If the log lacks
 *   one, the server has lost it, as after a restore, and it is sent again.
 */
export function saveChanges(userId, previousSnapshot, changes, reference, acknowledged) {
  const mergeLog = (name) => [...(previousSnapshot?.[name] ?? []).slice(0, changes[name].start), ...changes[name].rows];
  const logs = { readings: mergeLog("readings"), entries: mergeLog("entries") };
  const snapshot = {
    ...previousSnapshot,
    ...changes.details,
    ...logs,
    format: SNAPSHOT_FORMAT,
    cursor: changes.cursor,
  };
  const [key, loggedIds] = [[userId, snapshot.id], new Set(getLogIds(logs))];
  return database.writeStores(["jobs", "references", "queue", "photos"], async (jobs, references, queue, photos) => {
    const storedPlan = migrateSnapshot(await jobs.get(key))?.plan ?? previousSnapshot?.plan;
    let isLocalPlanNewer = false; // the local plan may cover readings taken while the request was in flight
    for (const item of await queue.getAll()) {
      if (item.job !== snapshot.id || item.state === "refused") continue;
      if (loggedIds.has(item.entry.id)) await Promise.all([queue.delete(item.sequence), photos.delete(item.entry.id)]);
      else if (acknowledged.has(item.sequence)) await queue.put({ ...item, state: "unsent" });
      else if ("seen" in item.entry || isBuildingChange(item.entry))
        isLocalPlanNewer ||= storedPlan?.by === "tablet" && storedPlan.covers.includes(item.entry.id);
    }
    const serverPlan = changes.plan &&
      !isLocalPlanNewer && { ...changes.plan, by: "server", at: Date.now(), covers: [...loggedIds] };
    await jobs.put({ ...snapshot, plan: serverPlan || storedPlan }, key);
    if (reference) await references.put(reference, key);
    return Boolean(serverPlan);
  });
}

/**
 * Store a locally computed plan, unless a newer one supersedes it. It can be recomputed, so durability is relaxed.
 * @param cursor The snapshot's cursor when the plan was requested.
 */
export function savePlan(userId, jobId, cursor, plan) {
  const writePlan = async (jobs) => {
    const snapshot = await jobs.get([userId, jobId]);
    if (snapshot?.format !== SNAPSHOT_FORMAT) return;
    const coveredIds = new Set(snapshot.plan.covers);
    const isSuperseded = snapshot.cursor !== cursor && plan.covers.every((id) => coveredIds.has(id));
    if (!isSuperseded)
      await jobs.put({ ...snapshot, plan: { ...plan, by: "tablet", at: Date.now() } }, [userId, jobId]);
  };
  return database.writeStores(["jobs"], writePlan, "relaxed");
}

/** Delete the job's snapshot and reference. Its queue items stay. */
export function deleteJob(userId, jobId) {
  return database.writeStores(["jobs", "references"], (...stores) =>
    Promise.all(stores.map((store) => store.delete([userId, jobId]))),
  );
}

let cachedReference = null; // references are large, and every render needs one

/**
 * Resolve to `{ snapshot, reference, queue }`, migrated to the current format. They are read in one transaction, so
 * that an entry that is moving from the queue to the log is not missed.
 */
export function loadJob(userId, jobId) {
  return database.readStores(["jobs", "references", "queue"], async (jobs, references, queue) => {
    const key = [userId, jobId];
    const [stored, items] = await Promise.all([jobs.get(key), queue.getAll()]);
    // A key identifies one content. Migration gives the first release's references a different key.
    const isCacheHit = stored && cachedReference?.key === stored.reference && cachedReference.owner === key.join();
    const reference = isCacheHit ? cachedReference.value : migrateReference(await references.get(key), stored);
    cachedReference = { owner: key.join(), key: reference?.key, value: reference };
    return { snapshot: migrateSnapshot(stored), reference, queue: items };
  });
}

/** Resolve to the user's snapshots. Each has `hasSource`, which is true if the engine's building is stored too. */
export function loadJobs(userId) {
  return database.readStores(["jobs", "references"], async (jobs, references) => {
    const loadListItem = async (stored) => {
      const reference = await references.get([userId, stored.id]);
      return { ...migrateSnapshot(stored), hasSource: Boolean(reference?.source) };
    };
    return Promise.all((await jobs.getAll(IDBKeyRange.bound([userId], [userId, []]))).map(loadListItem));
  });
}
