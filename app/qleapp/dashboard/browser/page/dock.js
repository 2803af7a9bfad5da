// The bar at the bottom of a phone's screen. Whichever plot is scrolled into view, the verdict and
// one slider are in view with it.
import { button, element, showText } from "qle/dom";
import { term } from "qle/glossary";
import { nameOf, sliderParts } from "qle/sliders";

/**
 * @param {import("qle/feed").Feed} feed
 * @param {AbortSignal} signal
 */
export function dock(feed, signal) {
  const [verdict, place] = [element("b"), element("div", { className: "docked" })];
  const menu = element("select", { ariaLabel: "The slider to keep at hand" });
  const play = button("", () => feed.send({ op: "toggle_pause" }), "primary");
  const node = element("section", { className: "dock", ariaLabel: "Verdict and one slider" });
  node.append(term(feed, "verdict", verdict), menu, place, play);

  /** @type {any[]} */
  let offered = [];
  /** @type {Map<any, HTMLElement[]>} Each is made once, since it listens to its model for good. */
  const made = new Map();
  const showChosen = () => {
    const model = offered[menu.selectedIndex];
    if (model && !made.has(model)) {
      const { track, box } = sliderParts(model);
      made.set(model, [box, Object.assign(track, { ariaLabel: nameOf(model) })]);
    }
    place.replaceChildren(...(made.get(model) ?? []));
  };
  menu.onchange = showChosen;
  const followSliders = () => {
    const visible = [...feed.liveSliders].filter((model) => model.visible);
    if (visible.map(nameOf).join() === offered.map(nameOf).join()) return;
    const chosen = offered[menu.selectedIndex];
    offered = visible;
    menu.replaceChildren(...offered.map((model) => element("option", {}, nameOf(model))));
    menu.selectedIndex = Math.max(offered.indexOf(chosen), 0);
    showChosen();
  };
  feed.on("draw", signal, () => {
    const { facts, settings } = feed.state;
    // A lesson and a class run set the controls themselves, and need the room.
    const isLed = facts.lesson_screen || facts.class_has_card || facts.class_bookmark?.is_at_desk;
    const isHidden = Boolean(isLed) || settings.view === "figures";
    if (node.hidden !== isHidden) node.hidden = isHidden;
    showText(verdict, facts.status_verdict);
    showText(play, settings.paused ? "Play" : "Pause");
    followSliders();
  });
  // What the keyboard reaches, or the tour points at, must not be scrolled to a place under the bar.
  new ResizeObserver(() => {
    document.documentElement.style.scrollPaddingBottom = `${node.offsetHeight}px`;
  }).observe(node);
  node.hidden = true;
  return node;
}
