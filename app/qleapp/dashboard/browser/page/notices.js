// Passing messages.
import { button, element, iconButton } from "qle/dom";

const MOST = 10;
const LEAST_MS = 4000;
const MS_A_LETTER = 70;
const MS_TO_DECIDE = 6000;

/**
 * Shows a notice, in place of any earlier one of its kind, and returns it.
 * @param {HTMLElement} list
 * @param {string} text
 * @param {HTMLButtonElement} [action]
 */
export function notify(list, text, action) {
  // A dragged slider repeats one message with other numbers in it.
  const kind = text.replace(/[\d,.]+/g, "#");
  for (const old of [...list.children]) if (old.getAttribute("data-kind") === kind) old.remove();
  const close = iconButton("Dismiss", "×", () => notice.remove());
  const notice = element("div", {}, element("span", {}, text), action ?? "", close);
  notice.dataset.kind = kind;
  list.append(notice);
  while (list.children.length > MOST) list.firstChild?.remove();
  const expire = () =>
    notice.matches(":focus-within") ? setTimeout(expire, LEAST_MS) : notice.remove();
  setTimeout(expire, LEAST_MS + MS_A_LETTER * text.length + (action ? MS_TO_DECIDE : 0));
  return notice;
}

/**
 * Says when a run has been replaced, with a button that brings it back.
 * @param {import("qle/feed").Feed} feed
 * @param {AbortSignal} signal
 * @param {HTMLElement} list
 */
export function offerUndo(feed, signal, list) {
  /** @type {HTMLElement | undefined} */
  let notice;
  let shown = "";
  feed.on("packet", signal, ({ status }) => {
    if (!status || String(status.undo) === shown) return;
    shown = String(status.undo);
    notice?.remove();
    if (!status.undo) return;
    const undo = button("Undo", () => feed.send({ op: "undo" }), "undo");
    undo.title = "Bring the earlier run back (Ctrl+Z)";
    notice = notify(list, status.undo[1], undo);
  });
}
