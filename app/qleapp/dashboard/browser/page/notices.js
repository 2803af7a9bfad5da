// Passing messages.
import { element, iconButton } from "qle/dom";

const MOST = 10;

/**
 * @param {HTMLElement} list
 * @param {string} text
 */
export function notify(list, text) {
  // A dragged slider repeats one message with other numbers in it.
  const kind = text.replace(/[\d,.]+/g, "#");
  for (const old of [...list.children]) if (old.getAttribute("data-kind") === kind) old.remove();
  const close = iconButton("Dismiss", "×", () => notice.remove());
  const notice = element("div", {}, element("span", {}, text), close);
  notice.dataset.kind = kind;
  list.append(notice);
  while (list.children.length > MOST) list.firstChild?.remove();
  setTimeout(() => notice.remove(), 4000 + 70 * text.length);
}
