// Saving entries. The confirmation is shown only after the device has stored the entry.
import { discardDraft, listDrafts } from "./drafts.js";
import { tr } from "./i18n.js";
import { describeEntry, getKindLabel } from "./labels.js";
import { navigateTo, screenState, waitForServer } from "./navigation.js";
import { isLocalPlanningAvailable } from "./planner.js";
import { notifyChange, state } from "./state.js";
import { enqueueItems, isBuildingChange, generateId } from "./store.js";
import { requestSync } from "./sync.js";

/** Return an entry with the non-empty `fields`, a new id, the device id and the current time. */
export function createEntry(fields) {
  const nonEmptyFields = Object.entries(fields).filter(
    ([, value]) => value !== null && value !== undefined && value !== "",
  );
  const { device } = state.settings;
  return { id: generateId(), ...Object.fromEntries(nonEmptyFields), device, taken_at: new Date().toISOString() };
}

/**
 * Store entries in the queue, start a sync, and navigate. It rejects if the device cannot store them.
 * @param entries The fields of each entry, as for `createEntry`. The first is the one that is confirmed.
 * @param options `next` is the route to show afterwards, and `form` the form whose draft is discarded.
 */
export async function enqueueEntries(job, entries, { next = job.buildRoute(), form } = {}) {
  const { id, name } = state.settings.user;
  // The riser key identifies the riser even if another tablet has renamed it meanwhile.
  const createKeyedEntry = (fields) => createEntry({ riser: job.valves.get(fields.valve)?.key, ...fields });
  const items = entries.map((fields) => ({
    user: { id, name },
    job: job.id,
    jobName: job.name,
    entry: createKeyedEntry(fields),
  }));
  try {
    await enqueueItems(items);
  } catch (error) {
    const message = tr("The device could not store the {what}. Write it down. Its storage may be full.", {
      what: getKindLabel(entries[0].kind),
    });
    throw new Error(message, { cause: error });
  }
  const { entry } = items[0];
  const isReading = "seen" in entry && entry.kind !== "site_answer";
  if (form) markFormSaved(form);
  // Older drafts for this valve are obsolete, because it may have been adjusted since.
  if (isReading) for (const draft of listDrafts(job.buildRoute("read", entry.valve, ""))) discardDraft(draft.route);
  screenState.confirmation = {
    text: describeEntry(entry, job.questions),
    route: next,
    correctionRoute: "seen" in entry && job.buildRoute("correct", entry.id),
  };
  if (isReading || isBuildingChange(entry)) screenState.usesLastPlan = false;
  const syncPromise = requestSync();
  if (isReading && !isLocalPlanningAvailable(job.id, job.reference)) waitForServer(syncPromise);
  navigateTo(next);
  notifyChange();
}

/** Prevent `form`, which stays visible until the next render, from being saved again or mistaken for the next step. */
function markFormSaved(form) {
  discardDraft(form.dataset.draft);
  delete form.dataset.draft;
  form.dataset.saved = "";
  const stepElement = form.closest("[data-action]");
  for (const name of ["action", "valve", "settingFlowLph"]) delete stepElement?.dataset[name];
}
