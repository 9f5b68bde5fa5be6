// The state of the displayed screen, and navigation between screens.
import { notifyChange, state } from "./state.js";

const SERVER_PLAN_TIMEOUT_MS = 4000;

export const screenState = {
  renderedRoute: null, // the URL hash that was last rendered
  navigationCount: 0, // incremented by `navigateTo`
  isDirty: false, // the user has typed or drawn since the last render
  confirmation: null, // the last saved entry, confirmed on the next screen
  pendingSync: null, // a promise, while the next step waits for the server's plan
  usesLastPlan: false, // the technician chose not to wait for the engine
};

/** Show the screen at the URL hash `route`, and render it again if it is the current one. */
export function navigateTo(route) {
  screenState.renderedRoute = null;
  screenState.navigationCount += 1;
  if (location.hash === route) notifyChange();
  else location.hash = route;
}

/**
 * Delay the next step until `syncPromise` resolves, for at most `SERVER_PLAN_TIMEOUT_MS`. It is used when no engine
 * runs, because the server's new plan is more accurate than the last one.
 */
export function waitForServer(syncPromise) {
  if (!navigator.onLine || !["online", "unknown"].includes(state.connection)) return;
  const pendingSync = Promise.race([
    syncPromise,
    new Promise((resolve) => setTimeout(resolve, SERVER_PLAN_TIMEOUT_MS)),
  ]);
  screenState.pendingSync = pendingSync;
  pendingSync.then(() => {
    if (screenState.pendingSync !== pendingSync) return;
    screenState.pendingSync = null;
    notifyChange();
  });
}
