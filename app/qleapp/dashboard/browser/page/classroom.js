// What the parts of a class's page share, and the strip that says how the class stands.
import { button, element, showText } from "qle/dom";
import { ignoreDoubleClicks } from "qle/pointers";

/** @typedef {import("qle/feed").Feed} Feed */

const REPEAT_MS = 1000;
const COUNTED = "Your answers are counted, without your name.";
const LED = `Your teacher leads. ${COUNTED}`;
const PAUSED = "Your teacher has paused the class.";

/**
 * @param {Feed} feed
 * @param {string} action
 * @param {object} [details]
 */
export const ask = (feed, action, details) => feed.send({ op: "class", do: action, ...details });

let lastMove = { request: "", at: -Infinity };

/**
 * Sends the class somewhere. Each move to a class run is a new round, so a second press of the
 * same button within a moment is dropped, whether a mouse, a finger or a held key made it.
 * @param {Feed} feed
 * @param {string} action
 * @param {object} [details]
 */
export function move(feed, action, details) {
  const { class_bookmark, address } = feed.state.facts;
  const request = JSON.stringify([
    action,
    details,
    action === "send_step" ? class_bookmark : address,
  ]);
  const isRepeat = request === lastMove.request && performance.now() - lastMove.at < REPEAT_MS;
  lastMove = { request, at: performance.now() };
  if (!isRepeat) ask(feed, action, details);
}

/** @param {Feed} feed */
export const togglePauseOfAll = (feed) =>
  ask(feed, "pause", { is_paused: !feed.state.facts.class_is_paused });

/**
 * Calls `show` now, and whenever one of these facts changes.
 * @param {Feed} feed
 * @param {AbortSignal} signal
 * @param {RegExp} names
 * @param {(facts: Record<string, any>) => void} show
 */
export function onFacts(feed, signal, names, show) {
  const showAll = () => feed.state.facts.class_role && show(feed.state.facts);
  feed.on("packet", signal, ({ facts }) => {
    if (Object.keys(facts ?? {}).some((name) => names.test(name))) showAll();
  });
  showAll();
}

/**
 * @param {number} share
 * @param {string | Node} label
 * @param {string} figure
 */
export function bar(share, label, figure) {
  const words = [element("span", {}, label), element("b", {}, figure)];
  const node = element("li", { className: "bar" }, ...words);
  node.style.setProperty("--share", String(share));
  return node;
}

/**
 * Returns the students' link and its QR code.
 * @param {{link: string, code: string, others: string[]}} invitation
 */
export function invitation({ link, code, others }) {
  const node = element("div", { className: "invitation" });
  if (!link) {
    const why = "Other devices cannot reach this server. Its terminal says why.";
    node.append(element("p", { className: "warning" }, why));
    return node;
  }
  node.append(element("img", { src: code, alt: "QR code of the link" }), element("b", {}, link));
  if (others.length) node.append(element("p", { className: "hint" }, `Or ${others.join(", ")}`));
  return node;
}

/**
 * @param {Feed} feed
 * @param {AbortSignal} signal
 */
export function pauseButton(feed, signal) {
  const node = button("", () => togglePauseOfAll(feed), "pause-all");
  onFacts(feed, signal, /^class_is_paused/, ({ class_is_paused }) => {
    node.textContent = class_is_paused ? "Resume" : "Pause all";
    node.classList.toggle("urgent", class_is_paused);
  });
  return node;
}

/**
 * @param {Feed} feed
 * @param {AbortSignal} signal
 */
export function classStrip(feed, signal) {
  const words = element("span", { role: "status" });
  const rejoin = button("Back to the class", () => ask(feed, "rejoin"), "rejoin");
  const teachers = [
    button("Send everyone here", () => move(feed, "send_here"), "send-here"),
    pauseButton(feed, signal),
    button("Class page", () => ask(feed, "sit", { at_desk: true }), "primary to-desk"),
  ];
  const strip = element("div", { className: "class-strip", hidden: true }, words, rejoin);
  strip.append(...teachers);
  ignoreDoubleClicks(strip);
  onFacts(feed, signal, /^class_(role|is_|present|bookmark)/, (facts) => {
    const { class_is_led: isLed, class_is_paused: isPaused } = facts;
    const isTeacher = facts.class_role === "teacher";
    const toStudent = isPaused ? PAUSED : isLed ? LED : COUNTED;
    showText(words, isTeacher ? `${facts.class_present} present` : toStudent);
    strip.hidden = isTeacher && facts.class_bookmark.is_at_desk;
    strip.classList.toggle("paused", isPaused && !isTeacher);
    rejoin.hidden = isTeacher || !isLed || isPaused;
    for (const each of teachers) each.hidden = !isTeacher;
  });
  return strip;
}
