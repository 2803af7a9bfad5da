import { button, element } from "qle/dom";
import { feedFor } from "qle/feed";
import { openGlossary, term } from "qle/glossary";
import { startTour } from "qle/tour";

/** @param {Component} component */
export function render({ model, el }) {
  const feed = feedFor(model.options.feed);
  const tour = button("Take the tour", () => startTour(feed, tour), "small start-tour");
  const glossary = button("Glossary", () => openGlossary(feed, glossary), "small glossary");
  const sentence = element(
    "p",
    {},
    "A simulated population of ",
    term(feed, "haploid", "haploid"),
    " genomes evolves by mutation, recombination and selection, beside a ",
    term(feed, "closure", "theory"),
    " that tries to predict it.",
  );
  el.append(sentence, element("div", { className: "row" }, tour, glossary));
}
