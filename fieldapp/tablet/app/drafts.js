// Drafts of unsaved forms, keyed by the route in the form's `data-draft`. Writes to localStorage are synchronous, so a
// reload during typing loses no input.
import { Database } from "./database.js";
import { h } from "./dom.js";
import { formatDateTime, tr } from "./i18n.js";
import { state } from "./state.js";

const NON_TRIGGERING_SELECTS = ["unit", "instrument", "valve"]; // changing only these creates no draft
const PHOTO_RETENTION_MS = 86_400_000; // for unreferenced photos, which another tab may be about to reference

const photoDatabase = new Database("fieldapp-drafts", (newDatabase) => newDatabase.createObjectStore("photos"));
const getKeyPrefix = () => `fieldapp-draft ${state.settings.user.id} `;
const getControls = (form) => [...form.elements].filter((control) => control.name && control.type !== "file");
const getValueProperty = (control) => (control.type === "checkbox" ? "checked" : "value");

function isModified(control) {
  if (["checkbox", "radio"].includes(control.type)) return control.checked !== control.defaultChecked;
  if (!control.options) return control.value !== control.defaultValue;
  const defaultOption = [...control.options].find((option) => option.defaultSelected) ?? control.options[0];
  return !NON_TRIGGERING_SELECTS.includes(control.name) && control.value !== defaultOption?.value;
}

/** Store the values of `form`, or delete its draft if no control differs from its default. */
export function saveDraft(form) {
  if (!form?.dataset.draft) return;
  const [key, controls] = [getKeyPrefix() + form.dataset.draft, getControls(form)];
  const values = Object.fromEntries(
    controls
      .filter((control) => control.type !== "radio" || control.checked)
      .map((control) => [control.name, control[getValueProperty(control)]]),
  );
  try {
    if (!controls.some(isModified)) localStorage.removeItem(key);
    else localStorage.setItem(key, JSON.stringify({ values, at: Date.now(), about: form.dataset.about }));
  } catch {
    // Typing must keep working when the storage quota is exceeded.
  }
}

/**
 * Fill `form` from its draft, and return whether one existed. A notice gives the draft's time, so that an old value is
 * not mistaken for a new reading.
 */
export function restoreDraft(form) {
  const draft = JSON.parse(localStorage.getItem(getKeyPrefix() + form.dataset.draft));
  if (!draft) return false;
  for (const control of getControls(form).filter(({ name }) => name in draft.values)) {
    const value = draft.values[control.name];
    if (control.options && ![...control.options].some((option) => option.value === value)) continue;
    if (control.type === "radio") control.checked = control.value === value;
    else control[getValueProperty(control)] = value;
    if (isModified(control)) control.closest("details")?.setAttribute("open", "");
  }
  form.dispatchEvent(new Event("input"));
  const text = tr("You typed this at {time}. It is not saved yet.", { time: formatDateTime(draft.at) });
  const handleClear = () => {
    form.reset();
    form.dispatchEvent(new Event("input"));
    saveDraft(form);
    notice.remove();
  };
  const button = h("button.second", { type: "button", onclick: handleClear }, tr("Clear"));
  const notice = h("p.notice.doubted.draft", h("span", text), button);
  form.before(notice);
  return true;
}

/**
 * Store a photo in IndexedDB. Photos are too large for localStorage, so a draft holds only their ids. Storage errors
 * are ignored, because the form still has the photo in memory.
 * @param photo A base64 JPEG.
 */
export function saveDraftPhoto(id, photo) {
  return photoDatabase.writeStores(["photos"], (store) => store.put({ photo, at: Date.now() }, id)).catch(() => {});
}

/** Resolve to the base64 JPEG stored under `id`, or to undefined. */
export async function loadDraftPhoto(id) {
  return (await photoDatabase.readStores(["photos"], (store) => store.get(id)))?.photo;
}

/** Delete the photos that no draft references and that are older than `PHOTO_RETENTION_MS`. */
export function deleteExpiredDraftPhotos() {
  const drafts = Object.values(localStorage).join();
  const deleteExpired = async (store) => {
    for (const id of await store.getAllKeys())
      if (!drafts.includes(id) && Date.now() - (await store.get(id)).at > PHOTO_RETENTION_MS) await store.delete(id);
  };
  return photoDatabase.writeStores(["photos"], deleteExpired).catch(() => {});
}

/** Delete the current user's draft for `route`. */
export function discardDraft(route) {
  localStorage.removeItem(getKeyPrefix() + route);
}

/** Return the current user's drafts whose route starts with `routePrefix`, as `{ values, at, about, route }`. */
export function listDrafts(routePrefix) {
  const fields = Object.keys(localStorage).filter((key) => key.startsWith(getKeyPrefix() + routePrefix));
  return fields
    .sort()
    .map((key) => ({ ...JSON.parse(localStorage.getItem(key)), route: key.slice(getKeyPrefix().length) }));
}
