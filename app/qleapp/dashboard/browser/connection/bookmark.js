// What a tab keeps of its run, so that it comes back after a reload or a lost connection.

const KEY = `qle:${location.pathname}`;

/** Returns the bookmark that this tab left at this address, unless a link was opened anew. */
function stored() {
  const [arrival] = performance.getEntriesByType("navigation");
  const isNew = arrival instanceof PerformanceNavigationTiming && arrival.type === "navigate";
  // The pages that wait for the server lead back to their own address.
  if (isNew && document.referrer !== location.href) return null;
  try {
    const { address, bookmark } = JSON.parse(sessionStorage.getItem(KEY) ?? "{}");
    return address === location.search ? bookmark : null;
  } catch {
    return null; // storage is switched off
  }
}

/**
 * Asks the server for the tab's earlier run, if it had one. Returns a function that stores the
 * present run, and tells whether it could.
 * @param {import("qle/feed").Feed} feed
 */
export function keepBookmark(feed) {
  const earlier = stored();
  const ask = async () => {
    // A full server drops requests.
    while ((await feed.send({ op: "recover", bookmark: earlier })).refused) {
      await new Promise((done) => setTimeout(done, feed.poller.interval));
    }
  };
  if (earlier) ask();

  const current = () => {
    const { settings, status, script, facts } = feed.state;
    if (!status || (earlier && !facts.recovered)) return earlier;
    const { destination: generation, stop_at } = status;
    return { settings, script, generation, stop_at, pinned: facts.pinned, lesson: facts.lesson };
  };
  const store = () => {
    try {
      sessionStorage.setItem(
        KEY,
        JSON.stringify({ address: location.search, bookmark: current() }),
      );
      return true;
    } catch {
      return false;
    }
  };
  // A phone may discard a hidden tab without another word.
  document.addEventListener("visibilitychange", store);
  addEventListener("pagehide", store);
  return store;
}
