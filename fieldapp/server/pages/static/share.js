// File export through the share sheet. In the iOS home-screen app, a download may open with no way to navigate back.

/** Return whether the share sheet accepts a file with this `name` and MIME `type`. */
export function isShareSupported(name, type) {
  return Boolean(navigator.canShare?.({ files: [new File([" "], name, { type })] }));
}

/**
 * Return a click handler that shares a file. The sheet opens only shortly after a tap, so a file that took too long is
 * cached for the next tap.
 * @param createFile Resolves to the `File` to share.
 * @param requestSecondTap Called when the user must tap again.
 */
export function createShareHandler(createFile, requestSecondTap) {
  let cachedFile = null;
  return async () => {
    const file = cachedFile ?? (await createFile());
    cachedFile = null;
    try {
      await navigator.share({ files: [file] });
    } catch (error) {
      if (error.name === "AbortError") return;
      if (error.name !== "NotAllowedError") throw error;
      cachedFile = file;
      requestSecondTap();
    }
  };
}
