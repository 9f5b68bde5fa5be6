// JSON requests to the server that served this page.
export const BASE_URL = new URL("../", location.href);

/** A permanent error response from the server, which a retry would not change. */
export class ApiError extends Error {
  constructor(status, message, errors = []) {
    super(message);
    Object.assign(this, { status, errors });
  }
}

/**
 * Resolve to the JSON response. It rejects with `ApiError` for a permanent error, and otherwise with another error.
 * @param path Relative to `BASE_URL`.
 * @param options With `body`, the request is a POST. With `user`, the server accepts it only if that user is signed in.
 */
export async function requestJson(path, { user, body, timeoutSeconds = 60 } = {}) {
  const abortController = new AbortController();
  const timer = setTimeout(() => abortController.abort(), 1000 * timeoutSeconds);
  try {
    const response = await fetch(new URL(path, BASE_URL), {
      method: body ? "POST" : "GET",
      headers: { ...(user && { "Fieldapp-User": user.id }), ...(body && { "Content-Type": "application/json" }) },
      body: body && JSON.stringify(body),
      cache: "no-store",
      signal: abortController.signal,
    });
    if (response.ok) return await response.json();
    const error = await response.json().catch(() => ({}));
    // An error page from a router or proxy has no `code`, and counts as a transient failure.
    const isPermanent = response.status === 413 || (error.code && response.status < 500 && response.status !== 429);
    throw isPermanent
      ? new ApiError(response.status, error.message ?? response.statusText, error.errors)
      : new Error(`HTTP ${response.status}`);
  } finally {
    clearTimeout(timer);
  }
}

/** Return the URL of the sign-in page, which redirects back to the current screen. */
export function getSignInUrl() {
  return `${BASE_URL.pathname}login?next=${encodeURIComponent(location.pathname + location.hash)}`;
}
