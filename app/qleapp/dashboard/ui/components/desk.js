import { ask, bar, invitation, move, onFacts, pauseButton } from "qle/classroom";
import { openDialog } from "qle/dialogs";
import { button, element, iconButton, lifetime, showText } from "qle/dom";
import { feedFor } from "qle/feed";
import { ignoreDoubleClicks } from "qle/pointers";

/** @typedef {import("qle/feed").Feed} Feed */

const MOST_PLACES = 5;
const USUAL_GENERATIONS = 300;
const RECORDS = "Both tables are CSV, and hold every class since the last erasure.";
const ERASING =
  "This erases every answer and every class run, and lets the class go at its own pace. " +
  "It cannot be undone, so download what you want to keep.";

/**
 * Who is present, and where.
 * @param {Feed} feed
 * @param {AbortSignal} signal
 */
function attendance(feed, signal) {
  const [count, places] = [element("b"), element("ul", { className: "places" })];
  onFacts(feed, signal, /^class_(present|places)/, ({ class_present, class_places }) => {
    /** @type {[string, number][]} */
    const rows = class_places.slice(0, MOST_PLACES);
    const rest = rows.reduce((left, [, here]) => left - here, class_present);
    if (rest) rows.push(["At other steps", rest]);
    count.textContent = class_present;
    places.replaceChildren(...rows.map(([at, here]) => bar(here / class_present, at, `${here}`)));
  });
  return [element("h2", { className: "present" }, count, " present"), places];
}

/**
 * The menu of what the page shows, with a step back and forth.
 * @param {Feed} feed
 * @param {AbortSignal} signal
 */
function chooser(feed, signal) {
  const show = () => ask(feed, "show", { what: menu.value });
  const menu = element("select", { ariaLabel: "What this page shows", onchange: show });
  const turn = (/** @type {number} */ by) => () => {
    menu.selectedIndex = Math.min(Math.max(menu.selectedIndex + by, 0), menu.length - 1);
    show();
  };
  /** @param {string[]} entry */
  const option = ([value, words]) => element("option", { value }, words);
  onFacts(feed, signal, /^class_(menu|bookmark)/, ({ class_menu, class_bookmark }) => {
    if (!menu.length) {
      menu.append(option(["invitation", "Link and QR code"]));
      for (const { title, steps } of class_menu) {
        menu.append(element("optgroup", { label: title }, ...steps.map(option)));
      }
      menu.append(option(["own", "My own settings"]));
    }
    menu.value = class_bookmark.shown;
  });
  const [back, on] = [iconButton("Previous", "‹", turn(-1)), iconButton("Next", "›", turn(1))];
  return element("div", { className: "chooser" }, back, menu, on);
}

/**
 * The buttons that send the class to what the page shows.
 * @param {Feed} feed
 * @param {AbortSignal} signal
 */
function senders(feed, signal) {
  const toStep = button("", () => move(feed, "send_step"), "primary send-step");
  const box = element("input", { type: "number", min: "1", valueAsNumber: USUAL_GENERATIONS });
  const run = () => move(feed, "run_settings", { generations: box.valueAsNumber || 0 });
  const own = element(
    "div",
    { className: "buttons wide" },
    button("Send my settings", () => move(feed, "send_settings"), "wide send-settings"),
    button("Run as a class", run, "primary run-settings"),
    element("label", { className: "field" }, element("span", {}, "Generations"), box),
  );
  toStep.classList.add("wide");
  onFacts(feed, signal, /^class_(question|bookmark)/, ({ class_question, class_bookmark }) => {
    const words = class_question?.as_class ? "Run as a class" : "Send everyone here";
    showText(toStep, class_question && words);
    own.hidden = class_bookmark.shown !== "own";
  });
  return [toStep, own];
}

/**
 * @param {Feed} feed
 * @param {HTMLElement} opener
 */
function offerRecords(feed, opener) {
  const download = (/** @type {string} */ what) =>
    button(`Download ${what}`, () => ask(feed, "download", { what }), `download-${what}`);
  const confirm = () => {
    const erase = () => {
      ask(feed, "erase");
      asking.close();
    };
    const row = element("div", { className: "row" }, button("Erase for good", erase, "urgent"));
    row.append(button("Keep them", () => asking.close()));
    offer.close();
    const asking = openDialog(opener, "Erase the answers?", element("p", {}, ERASING), row);
  };
  const offer = openDialog(
    opener,
    "Answers and class runs",
    element("p", {}, `${feed.state.facts.class_answers} answers are on file. ${RECORDS}`),
    element("div", { className: "row" }, download("answers"), download("runs")),
    element("div", { className: "row" }, button("Erase…", confirm, "erase")),
  );
}

/** @param {Component} component */
export function render({ model, el }) {
  const [feed, signal] = [feedFor(model.options.feed), lifetime(model)];
  const fault = element("p", { className: "warning", role: "alert", hidden: true });
  const state = element("p", { className: "state", role: "status" });
  const release = button("Own pace", () => ask(feed, "release"), "release");
  onFacts(feed, signal, /^class_(is_|destination|fault)/, (facts) => {
    const { class_is_led: isLed, class_is_paused: isPaused, class_destination: to } = facts;
    const where = isLed ? `The class follows you: ${to}.` : "Everyone goes at their own pace.";
    state.textContent = isPaused ? `${where} All runs are paused.` : where;
    release.disabled = !(isLed || isPaused);
    showText(fault, facts.class_fault);
  });
  const invite = () =>
    openDialog(el, "Join the class", invitation(feed.state.facts.class_invitation));
  const others = [
    button("QR code", invite, "small invite"),
    button("Answers…", () => offerRecords(feed, el), "small records"),
    button("My run", () => ask(feed, "sit", { at_desk: false }), "small own-run"),
  ];
  const steering = [...senders(feed, signal), pauseButton(feed, signal), release];
  ignoreDoubleClicks(el);
  el.append(fault, chooser(feed, signal), element("div", { className: "buttons" }, ...steering));
  el.append(state, ...attendance(feed, signal), element("div", { className: "row" }, ...others));
  Object.assign(el, { className: "", role: "complementary", ariaLabel: "The class" });
}
