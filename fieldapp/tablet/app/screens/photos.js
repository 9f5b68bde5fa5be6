// The photo picker for forms, and photo thumbnails.
import { renderButton, setChildren, h } from "../dom.js";
import { loadDraftPhoto, saveDraftPhoto } from "../drafts.js";
import { tr } from "../i18n.js";
import { renderIcon } from "../icons.js";
import { compressPhoto } from "../images.js";
import { BASE_URL } from "../api.js";
import { serializeQueueItem, generateId } from "../store.js";

/** Return a thumbnail of the image at `urlPromise`. A tap toggles its size. */
function renderThumbnail(urlPromise) {
  const handleClick = () => button.classList.toggle("large");
  const button = h(
    "button.second.thumbnail",
    { type: "button", "aria-label": tr("Photo"), onclick: handleClick },
    renderIcon("picture"),
  );
  const showImage = (src) => {
    const handleLoad = () => URL.revokeObjectURL(src);
    button.append(
      h("img", { src, alt: "", loading: "lazy", onload: handleLoad, onerror: ({ target }) => target.remove() }),
    );
  };
  urlPromise.then(showImage, () => {}); // offline, the icon remains for a photo that only the server has
  return button;
}

function createPhotoUrl(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  return URL.createObjectURL(new Blob([bytes], { type: "image/jpeg" }));
}

/** Return the thumbnail of a photo entry, loaded from the device if it is unsent and otherwise from the server. */
export function renderSavedPhoto(job, entry) {
  const serverUrl = new URL(`jobs/${job.id}/photos/${entry.id}`, BASE_URL).href;
  const loadLocalUrl = async () => createPhotoUrl((await serializeQueueItem({ entry })).photo);
  return renderThumbnail(entry.unsent ? loadLocalUrl() : Promise.resolve(serverUrl));
}

/**
 * Return a photo picker. Put its `element` in a form and call `attachToForm`; `buildEntries(fields)` then resolves to
 * one entry for each photo. The photo ids are held in a hidden input, so that the form's draft includes them.
 */
export function createPhotoPicker() {
  const idsInput = h("input", { name: "photo_ids", hidden: true });
  const [list, photosById] = [h("div.thumbnails"), new Map()];
  let [renderedIds, compressionQueue] = ["", Promise.resolve()];
  const getPhotoIds = () => idsInput.value.split(" ").filter(Boolean);
  const loadPhoto = async (id) => photosById.get(id) ?? loadDraftPhoto(id);
  const setPhotoIds = (photoIds) => {
    idsInput.value = photoIds.join(" ");
    idsInput.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const addPhoto = async (file) => {
    const [id, photo] = [generateId(), await compressPhoto(file)];
    photosById.set(id, photo);
    await saveDraftPhoto(id, photo);
    setPhotoIds([...getPhotoIds(), id]);
  };
  const handleChange = ({ target }) => {
    for (const file of target.files)
      compressionQueue = compressionQueue
        .then(() => addPhoto(file))
        .catch((error) => idsInput.form.showError(error.message));
    target.value = "";
  };
  // Without `capture`, Chrome on Android 14 offers no camera. With it, no browser offers the gallery.
  const renderFileInput = (iconName, text, attributes) =>
    h(
      "label.button.file",
      renderIcon(iconName),
      text,
      h("input", { type: "file", accept: "image/*", onchange: handleChange, ...attributes }),
    );
  const renderRemovablePhoto = (id) =>
    h(
      "div",
      renderThumbnail(loadPhoto(id).then(createPhotoUrl)),
      renderButton([renderIcon("remove"), tr("Remove")], () =>
        setPhotoIds(getPhotoIds().filter((otherId) => otherId !== id)),
      ),
    );
  const renderPhotoList = () => {
    if (renderedIds !== idsInput.value) setChildren(list, getPhotoIds().map(renderRemovablePhoto));
    renderedIds = idsInput.value;
  };
  const pickers = h(
    "div.choices.pair",
    renderFileInput("camera", tr("Take a photo"), { name: "camera", capture: "environment" }),
    renderFileInput("picture", tr("Choose photos"), { name: "photos", multiple: true }),
  );
  return {
    element: [pickers, list, idsInput],
    attachToForm: (form) => form.addEventListener("input", renderPhotoList),
    async buildEntries(fields) {
      await compressionQueue;
      const photos = await Promise.all(getPhotoIds().map(loadPhoto));
      if (photos.includes(undefined)) throw new Error(tr("A photo is no longer on this device. Remove it."));
      return photos.map((photo) => ({ kind: "photo", ...fields, photo }));
    },
  };
}
