// What a tab keeps of its run, so that it comes back after a reload or a lost connection.
import { recall, remember } from "qle/storage";

/** Returns the bookmark that this tab left at this address, unless a link was opened anew. */
function stored() {
  const [arrival] = performance.getEntriesByType("navigation");
  const isNew = arrival instanceof PerformanceNavigationTiming && arrival.type === "navigate";
  // The pages that wait for the server lead back to their own address.
  if (isNew && document.referrer !== location.href) return null;
  const { address, bookmark } = recall("sessionStorage", "qle") ?? {};
  return address === location.search ? bookmark : null;
}

/**
 * Asks the server for the tab's earlier run, if it had one. Returns a function that stores the
 * present run, and tells whether it could.
 * @param {import("qle/feed").Feed} feed
 * @param {object | null} joining the request by which the page joins its class, if it has one
 */
export function keepBookmark(feed, joining) {
  const earlier = stored();
  // Joining comes first, since a student's seed is part of the lesson that comes back.
  const requests = [
    joining && { ...joining, earlier: earlier?.classroom },
    earlier && { op: "recover", bookmark: earlier },
  ].filter(Boolean);
  const ask = async () => {
    // A full server drops requests.
    while ((await Promise.all(requests.map((each) => feed.send(each))))[0].refused) {
      await new Promise((done) => setTimeout(done, feed.poller.interval));
    }
  };
  if (requests.length) ask();

  const current = () => {
    const { settings, status, script, facts } = feed.state;
    if (!status || (earlier && !facts.recovered)) return earlier;
    const { destination: generation, stop_at } = status;
    const { pinned, lesson, class_bookmark: classroom } = facts;
    return { settings, script, generation, stop_at, pinned, lesson, classroom };
  };
  const store = () =>
    remember("sessionStorage", "qle", { address: location.search, bookmark: current() });
  // A phone may discard a hidden tab without another word.
  document.addEventListener("visibilitychange", store);
  addEventListener("pagehide", store);
  return store;
}
