import { element, lifetime, showText, tip } from "qle/dom";
import { feedFor } from "qle/feed";

/** @param {Component} component */
export function render({ model, el }) {
  const [feed, signal] = [feedFor(model.options.feed), lifetime(model)];
  for (const { fact, before = "", after = "", tip: about } of model.options.items) {
    const value = element(before || after ? "b" : "span");
    const item = element("span", { hidden: true }, `${before} `, value, ` ${after}`);
    if (about) item.append(tip(before.replace(/[ =:]+$/, ""), about));
    el.append(item);
    feed.on("draw", signal, () => {
      showText(value, feed.state.facts[fact]);
      if (item.hidden !== value.hidden) item.hidden = value.hidden;
    });
  }
}
