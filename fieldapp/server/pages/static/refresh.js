// Refreshes the job list periodically, preserving the search form and the keyboard focus.
const REFRESH_INTERVAL_SECONDS = 15;

async function refreshJobList() {
  if (document.hidden) return;
  let newList = null;
  try {
    const response = await fetch(location.href);
    newList = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("live");
  } catch {
    // A network error shows the stale notice, as an expired session does.
  }
  document.getElementById("stale").hidden = Boolean(newList);
  const currentList = document.getElementById("live");
  if (!newList || newList.isEqualNode(currentList)) return;
  const focusedHref = currentList.contains(document.activeElement) && document.activeElement.href;
  currentList.replaceWith(newList);
  [...newList.querySelectorAll("a")].find((link) => link.href === focusedHref)?.focus({ preventScroll: true });
}

setInterval(refreshJobList, 1000 * REFRESH_INTERVAL_SECONDS);
document.addEventListener("visibilitychange", refreshJobList);
