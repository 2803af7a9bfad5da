// A short tour that outlines one part of the page at a time. The page stays in use meanwhile.
import { button, element, findDeep, shellAround } from "qle/dom";
import { guide, linkedProse } from "qle/glossary";

/**
 * @param {import("qle/feed").Feed} feed
 * @param {HTMLElement} opener
 */
export async function startTour(feed, opener) {
  const shell = shellAround(opener);
  const stops = Object.entries(await guide(feed, "tour")).flatMap(([name, stop]) => {
    const part = findDeep(shell, `.${name}`);
    return part?.offsetWidth ? [{ part, ...stop }] : [];
  });
  shell.querySelector(".tour")?.dispatchEvent(new Event("end"));
  const box = element("section", { className: "tour", ariaLabel: "Tour", tabIndex: -1 });
  const unmark = () => {
    for (const { part } of stops) part.style.outline = "";
  };
  const end = () => {
    unmark();
    box.remove();
    opener.focus({ preventScroll: true });
  };
  /** @param {number} index */
  const show = (index) => {
    if (!stops[index]) return end();
    const { part, title, text } = stops[index];
    unmark();
    Object.assign(part.style, { outline: "3px solid var(--accent)", outlineOffset: "1px" });
    part.scrollIntoView({ block: innerWidth < 900 ? "start" : "nearest" });
    const onward = button(
      index + 1 < stops.length ? "Next" : "Done",
      () => show(index + 1),
      "primary",
    );
    box.replaceChildren(
      element("h2", {}, `${title} (${index + 1} of ${stops.length})`),
      linkedProse(feed, text),
      element(
        "div",
        { className: "row" },
        onward,
        index ? button("Back", () => show(index - 1)) : "",
        button("Skip the tour", end),
      ),
    );
    box.focus({ preventScroll: true });
  };
  box.addEventListener("end", end);
  box.onkeydown = (event) => void (event.key === "Escape" && end());
  shell.append(box);
  show(0);
}
