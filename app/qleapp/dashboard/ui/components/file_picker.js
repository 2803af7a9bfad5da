import { button, element } from "qle/dom";
import { feedFor } from "qle/feed";
import { upload } from "qle/uploads";

/** @param {Component} component */
export function render({ model, el }) {
  const { what, label, button: action } = model.options;
  const feed = feedFor(model.options.feed);
  const picker = element("input", { type: "file", multiple: Boolean(action), ariaLabel: label });
  const send = () => {
    const files = [...(picker.files ?? [])];
    if (files.length) upload(feed, files, what);
    else feed.emit("notice", "Choose one or more files first.");
  };
  if (action) {
    el.append(element("div", { className: "row" }, picker, button(action, send, "primary")));
    return;
  }
  picker.onchange = () => {
    if (!picker.files?.length) return;
    send();
    picker.value = "";
    picker.dispatchEvent(new Event("done", { bubbles: true, composed: true }));
  };
  el.append(element("label", { className: "field" }, element("span", {}, label), picker));
}
