// Notices a connection that has gone quiet. A dropped network closes no socket.

// A slow server is silent too, and a reload would only add to its load. So the page first just
// says that it is waiting, and gives up only after the server itself would have dropped it.
const STALLED_SECONDS = 5;
const LOST_SECONDS = 60;

/**
 * @param {import("qle/feed").Feed} feed
 * @param {AbortSignal} signal
 * @param {() => void} onStalled
 * @param {() => void} onLost
 */
export function watchForSilence(feed, signal, onStalled, onLost) {
  // Ticks are counted, and not the clock. While the page itself is starved of time, answers may be
  // waiting for it, and that must not count against the server.
  let seconds = 0;
  feed.on("packet", signal, () => (seconds = 0));
  const timer = setInterval(() => {
    seconds = feed.poller.isWaiting ? seconds + 1 : 0;
    if (seconds === STALLED_SECONDS) onStalled();
    if (seconds === LOST_SECONDS) onLost();
  }, 1000);
  signal.addEventListener("abort", () => clearInterval(timer));
}
