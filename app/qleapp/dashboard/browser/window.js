// What a dashboard does when it has the browser's window to itself.
import { element } from "qle/dom";

const RETRY_MS = 2000;
const ADDRESS_MS = 400;

/**
 * @param {import("qle/feed").Feed} feed
 */
function writeAddress({ state: { facts } }) {
  if (facts.address === undefined) return;
  history.replaceState(null, "", facts.address ? `?${facts.address}` : location.pathname);
}

/**
 * The address bar always holds the present settings, so a reload comes back with them.
 * @param {import("qle/feed").Feed} feed
 * @param {AbortSignal} signal
 */
export function takeWindow(feed, signal) {
  if (!document.querySelector("meta[name=viewport]")) {
    const content = "width=device-width, initial-scale=1";
    document.head.append(element("meta", { name: "viewport", content }));
  }
  let timer = 0;
  feed.on("packet", signal, ({ facts }) => {
    if (facts?.address === undefined) return;
    clearTimeout(timer);
    timer = setTimeout(() => writeAddress(feed), ADDRESS_MS);
  });
  const leave = () => {
    feed.send({ op: "leave" });
    feed.poller.flush();
  };
  addEventListener("pagehide", leave, { signal });
  addEventListener("pageshow", (event) => event.persisted && location.reload());
}

/** @param {import("qle/feed").Feed} feed */
export function reloadWhenServerIsBack(feed) {
  writeAddress(feed);
  const attempt = async () => {
    const asking = fetch(location.pathname, { method: "HEAD", cache: "no-store" });
    const reply = await asking.catch(() => null);
    // A server that is starting or full has a page that waits by itself.
    if (reply && (reply.status < 500 || reply.headers.has("Retry-After"))) location.reload();
    else setTimeout(attempt, RETRY_MS);
  };
  // Spread out, or a whole class would return in the same instant.
  setTimeout(attempt, RETRY_MS * (1 + Math.random()));
}
