// What a dashboard does when it has the browser's window to itself.
import { keepBookmark } from "qle/bookmark";
import { element } from "qle/dom";
import { joining } from "qle/identity";
import { reloadWhenServerIsBack } from "qle/reconnect";

const ADDRESS_MS = 400;

/**
 * @param {import("qle/feed").Feed} feed
 */
function writeAddress({ state: { facts } }) {
  if (facts.address === undefined) return;
  history.replaceState(null, "", facts.address ? `?${facts.address}` : location.pathname);
}

/**
 * The address bar always holds the present settings, and the tab a bookmark of the run.
 * Returns a function that reloads once the server answers, and tells whether the run is kept.
 * @param {import("qle/feed").Feed} feed
 * @param {AbortSignal} signal
 * @param {boolean} hasClass
 */
export function takeWindow(feed, signal, hasClass) {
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
  const storeBookmark = keepBookmark(feed, hasClass ? joining() : null);
  return () => {
    writeAddress(feed);
    reloadWhenServerIsBack();
    return storeBookmark();
  };
}
