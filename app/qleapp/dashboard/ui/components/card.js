import { openDialog } from "qle/dialogs";
import { button, element, iconButton, lifetime, showText } from "qle/dom";
import { offerDownloads } from "qle/exports";
import { feedFor } from "qle/feed";
import { entries, linkedProse } from "qle/glossary";
import { Plot } from "qle/plot";

const DOWNLOAD = "M8 2v8M4.5 7 8 10.5 11.5 7M3 13.5h10";
const ENLARGE = "M9.5 3H13v3.5M13 3 9.5 6.5M6.5 13H3V9.5M3 13l3.5-3.5";

/**
 * Gives each plot a button that makes it fill the page, and returns the buttons for the header.
 * @param {HTMLElement} card
 * @param {Plot[]} plots
 * @param {AbortSignal} signal
 */
function enlargeable(card, plots, signal) {
  /** @type {HTMLElement | undefined} */
  let opener;
  /** @param {Plot | null} chosen */
  const show = (chosen) => {
    // Plots that a switch on the card swaps for one another are enlarged together.
    for (const plot of plots) {
      const isOther = Boolean(chosen) && plot !== chosen && !plot.node.hidden;
      plot.node.classList.toggle("set-aside", isOther);
      plot.isAlone = Boolean(chosen);
    }
    if (card.parentElement) {
      card.parentElement.style.minHeight = chosen ? `${card.offsetHeight}px` : "";
    }
    card.classList.toggle("enlarged", Boolean(chosen));
    (chosen ? back : opener)?.focus({ preventScroll: true });
  };
  const back = button("Back", () => show(null), "when-enlarged small back");
  const sliders = button(
    "Sliders",
    () => (sliders.ariaPressed = String(card.classList.toggle("beside-controls"))),
    "when-enlarged small sliders",
  );
  sliders.ariaPressed = "false";
  for (const plot of plots) {
    const enlarge = () => {
      opener = own;
      show(plot);
    };
    const own = iconButton(`Enlarge: ${plot.title}`, ENLARGE, enlarge, "enlarge");
    plot.node.prepend(own);
  }
  /** @param {KeyboardEvent} event */
  const leaveOnEscape = (event) => {
    const inDialog = event.composedPath().some((node) => node instanceof HTMLDialogElement);
    if (event.key === "Escape" && !inDialog && card.matches(".enlarged")) show(null);
  };
  addEventListener("keydown", leaveOnEscape, { signal });
  return [sliders, back];
}

/** @param {Component} component */
export function render({ model, el }) {
  const { title, help, places, names, paragraphs = [], ...options } = model.options;
  const [feed, signal] = [feedFor(options.feed), lifetime(model)];
  /** @type {HTMLElement[]} */
  const parts = model.get_child("parts");
  parts.forEach((part, index) => {
    if (names[index]) Object.assign(part, { role: "radiogroup", ariaLabel: names[index] });
  });
  const at = (/** @type {string} */ place) => parts.filter((_, index) => places[index] === place);
  const titles = Object.entries(options.plots);
  const plots = titles.map(([name, words]) => new Plot(feed, name, words, signal));

  const [caption, footnote] = [0, 1].map(() => element("span", { className: "caption" }));
  const name = element("h2", {}, title);
  const warning = element("p", { className: "warning", role: "status", hidden: true });
  const footer = element("footer", {}, footnote, ...at("footer"));
  feed.on("draw", signal, () => {
    const { facts } = feed.state;
    showText(name, facts[`heading_${options.key}`] ?? title);
    showText(caption, facts[options.caption]);
    showText(warning, facts[options.warning]);
    showText(footnote, facts[options.footnote]);
  });

  const card = element("section", { className: "card", ariaLabel: title });
  const explain = async () => {
    const text = Object.assign(linkedProse(feed, help), { tabIndex: 0 });
    if (options.glossary?.length) text.append(await entries(feed, options.glossary));
    // Beside the plot that it is about.
    const side = card.getBoundingClientRect().right > 0.8 * innerWidth ? "left" : "right";
    openDialog(card, "What am I looking at?", text).dataset.side = side;
  };
  const tools = element(
    "div",
    { className: "tools" },
    help ? iconButton(`What am I looking at? ${title}`, "?", explain, "help") : "",
    iconButton(`Download: ${title}`, DOWNLOAD, () => offerDownloads(card, plots), "download"),
    ...enlargeable(card, plots, signal),
  );
  const heading = element("div", { className: "heading" }, name, caption);
  heading.append(...at("header"));
  card.append(
    element("header", {}, heading, tools),
    ...at("above"),
    warning,
    element("div", { className: "body" }, ...plots.map(({ node }) => node), ...at("beside")),
    footer,
    ...paragraphs.map((/** @type {string} */ text) => element("p", { className: "hint" }, text)),
  );
  el.className = ""; // Panel names it after the class, as the inner one is
  el.append(card);
}
