// Waiting for a server that is out of reach.

const RETRY_MS = 2000;
const PATIENCE_MS = 5000;

/** Resolves to the server's answer for this page, or to null if none comes. */
export function askServer() {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  return fetch(location.pathname, { method: "HEAD", cache: "no-store", signal }).catch(() => null);
}

export function reloadWhenServerIsBack() {
  const attempt = async () => {
    const reply = await askServer();
    // A server that is starting or full has a page that waits by itself.
    if (reply && (reply.status < 500 || reply.headers.has("Retry-After"))) location.reload();
    else setTimeout(attempt, RETRY_MS);
  };
  // Spread out, or a whole class would return in the same instant.
  setTimeout(attempt, RETRY_MS * (0.25 + Math.random()));
}
