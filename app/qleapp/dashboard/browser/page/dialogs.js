// Modal dialogs.
import { element, iconButton, shellAround } from "qle/dom";

/**
 * @param {string} title
 * @param {...(Node | string)} content
 */
export function dialog(title, ...content) {
  const close = iconButton("Close", "×", () => node.close());
  const header = element("header", {}, element("h2", {}, title), close);
  const node = element("dialog", { ariaLabel: title }, header, ...content);
  node.addEventListener("pointerdown", ({ clientX: x, clientY: y, target }) => {
    const { left, right, top, bottom } = node.getBoundingClientRect();
    if (target === node && (x < left || x > right || y < top || y > bottom)) node.close();
  });
  return node;
}

/**
 * Shows a dialog that is gone once closed.
 * @param {Element} opener
 * @param {string} title
 * @param {...(Node | string)} content
 */
export function openDialog(opener, title, ...content) {
  const node = dialog(title, ...content);
  node.onclose = () => node.remove();
  shellAround(opener).append(node);
  node.showModal();
  return node;
}

/**
 * @param {Element} opener
 * @param {{query: string, caveat: string | null}} link
 * @param {boolean} hasAddress whether this page is one that a link can open
 */
export async function showLink(opener, { query, caveat }, hasAddress) {
  const page = hasAddress ? location.origin + location.pathname : "http://localhost:5006/";
  const value = `${page}?${query}`;
  const box = element("input", { type: "text", readOnly: true, ariaLabel: "Link", value });
  const note = element("p", { role: "status" });
  openDialog(opener, "A link to this run", box, note);
  box.select();
  // The clipboard interface is only there on https and localhost, and a classroom is neither.
  const writing = navigator.clipboard?.writeText(value).then(() => true);
  const copied = await (writing?.catch(() => false) ?? document.execCommand("copy"));
  note.textContent = [
    copied ? "Copied." : "Copy it from the box.",
    caveat ??
      "It holds every setting, the seed and your changes, and replays this run from the start.",
    hasAddress ? "" : "It opens where qle serve is running.",
  ].join(" ");
}
