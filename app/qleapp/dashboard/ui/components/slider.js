import { element, lifetime, tip } from "qle/dom";
import { feedFor } from "qle/feed";
import { openGlossary } from "qle/glossary";
import { sliderParts } from "qle/sliders";

/** @param {Component} component */
export function render({ model, el }) {
  const { symbol = "", note, feed, term, restarts } = model.options;
  const { label, description } = model;
  const { track, box } = sliderParts(model);
  const words = element("label", { htmlFor: "track" }, `${label} `, element("i", {}, symbol));
  const explain = term ? () => openGlossary(feedFor(feed), el, term) : null;
  const about = [description, note].filter(Boolean).join(" ");
  el.append(
    element("div", { className: "name" }, words, about && tip(label, about, explain)),
    box,
    track,
  );
  if (!feed || restarts) return;
  const { liveSliders } = feedFor(feed);
  liveSliders.add(model);
  lifetime(model).addEventListener("abort", () => liveSliders.delete(model));
}
