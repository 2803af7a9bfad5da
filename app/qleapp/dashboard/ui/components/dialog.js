import { dialog } from "qle/dialogs";

/** @param {Component} component */
export function render({ model, el }) {
  const node = dialog(model.options.title, ...model.get_child("parts"));
  const show = () => (model.is_open ? node.open || node.showModal() : node.close());
  node.onclose = () => (model.is_open = node.open);
  node.addEventListener("done", () => node.close());
  model.on("is_open", show);
  model.on("after_render", show);
  el.append(node);
}
