import { element, lifetime, showText } from "qle/dom";
import { feedFor } from "qle/feed";
import { term } from "qle/glossary";

/** @param {Component} component */
export function render({ model, el }) {
  const [feed, signal] = [feedFor(model.options.feed), lifetime(model)];
  for (const { fact, text, term: key } of model.options.items) {
    const value = element(text ? "b" : "span");
    const [before, after] = (text ?? "{}").split("{}");
    const words = [before, value, after];
    const item = element("span", { hidden: true }, ...(key ? [term(feed, key, ...words)] : words));
    item.dataset.fact = fact;
    el.append(item);
    feed.on("draw", signal, () => {
      showText(value, feed.state.facts[fact]);
      if (item.hidden !== value.hidden) item.hidden = value.hidden;
    });
  }
}
