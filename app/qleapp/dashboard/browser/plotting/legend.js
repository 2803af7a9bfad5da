// A plot's legend. Each entry is a switch that hides its curve.
import { button, element, svg } from "qle/dom";

/** @type {Record<string, string>} */
const MARKERS = {
  circle: "M6 5a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
  square: "M6.5 1.5h7v7h-7z",
  triangle: "M10 1l4.5 8h-9z",
  diamond: "M10 0l4 5-4 5-4-5z",
  cross: "M10 1v8M6 5h8",
};

/** @param {LegendEntry} entry */
function swatch({ colour, width = 1, dash = [], marker, outline = colour, shaded }) {
  const shape = marker
    ? { d: MARKERS[marker] ?? MARKERS.circle, fill: colour, stroke: outline }
    : { d: "M0 5h20", stroke: colour, "stroke-width": width, "stroke-dasharray": dash.join(" ") };
  const box = { viewBox: marker ? "4 0 12 10" : "0 0 20 10", "aria-hidden": "true" };
  const shade = shaded ? [svg("path", { d: "M0 0h20v10H0z", fill: colour, opacity: "0.3" })] : [];
  return svg("svg", box, ...shade, svg("path", /** @type {any} */ (shape)));
}

/**
 * @param {LegendEntry} entry
 * @param {Record<string, any>} facts
 */
export const labelOf = ({ label, remark }, facts) => label + (facts[remark] ?? "");

export class Legend {
  node = element("div", { className: "legend", role: "group", ariaLabel: "Curves shown" });
  /** @type {Set<string>} */
  hidden = new Set();
  /** @type {[LegendEntry, HTMLElement][]} */
  #entries = [];

  /**
   * @param {LegendEntry[]} entries
   * @param {() => void} onToggle
   */
  list(entries, onToggle) {
    this.#entries = entries.map((entry) => {
      const toggle = button(entry.label, () => {
        if (!this.hidden.delete(entry.layer)) this.hidden.add(entry.layer);
        toggle.ariaPressed = String(!this.hidden.has(entry.layer));
        onToggle();
      });
      toggle.prepend(swatch(entry));
      const ariaPressed = String(!this.hidden.has(entry.layer));
      Object.assign(toggle, { ariaPressed, hidden: true, title: "Hide or show" });
      return [entry, toggle];
    });
    this.node.replaceChildren(...this.#entries.map(([, toggle]) => toggle));
    this.node.hidden = !entries.length;
  }

  /**
   * @param {Record<string, Layer | null>} layers
   * @param {Record<string, any>} facts
   */
  showThoseOf(layers, facts) {
    for (const [entry, toggle] of this.#entries) {
      if (toggle.hidden !== !layers[entry.layer]) toggle.hidden = !layers[entry.layer];
      const [words, label] = [toggle.lastChild, labelOf(entry, facts)];
      if (words && words.textContent !== label) words.textContent = label;
    }
  }
}
