// Small helpers for the page. Text always goes in as text, never as markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, properties);
  node.append(...children);
  return node;
}

/**
 * @param {string} label
 * @param {() => void} onclick
 */
export const button = (label, onclick, className = "") =>
  element("button", { type: "button", className, onclick }, label);

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...Node} children
 */
export function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/**
 * @param {string} label says what the button does, as it shows only a sign
 * @param {string} sign a character, or a path in a box of 16 by 16
 * @param {() => void} onclick
 */
export function iconButton(label, sign, onclick, className = "") {
  const node = button(sign.length > 1 ? "" : sign, onclick, `icon ${className}`);
  const box = { viewBox: "0 0 16 16", "aria-hidden": "true" };
  if (sign.length > 1) node.append(svg("svg", box, svg("path", { d: sign })));
  return Object.assign(node, { ariaLabel: label, title: label });
}

/**
 * Returns a question mark that shows `text` on hover and on focus.
 * @param {string} about
 * @param {string} text
 * @param {(() => void) | null} onclick
 */
export function tip(about, text, onclick) {
  const id = `tip-${about.replace(/\W/g, "")}`;
  const opener = element("button", { type: "button", ariaLabel: `About: ${about}`, onclick }, "?");
  opener.setAttribute("aria-describedby", id);
  const words = element("span", { role: "tooltip", id }, text);
  return element("span", { className: "tip" }, opener, words);
}

/**
 * Shows the text in a node, or hides the node if there is none.
 * @param {HTMLElement} node
 * @param {string | null | undefined} text
 */
export function showText(node, text) {
  if (node.textContent !== (text ?? "")) node.textContent = text ?? "";
  if (node.hidden !== !text) node.hidden = !text;
}

/**
 * Returns a signal that aborts when Panel takes the component off the page.
 * @param {any} model
 */
export function lifetime(model) {
  const controller = new AbortController();
  model.on("remove", () => controller.abort());
  return controller.signal;
}

/**
 * Returns the shell that a node lies in, through any shadow roots.
 * @param {Element} node
 * @returns {Element}
 */
export function shellAround(node) {
  const root = node.getRootNode();
  const outer = () => (root instanceof ShadowRoot ? shellAround(root.host) : document.body);
  return node.closest(".shell") ?? outer();
}

/**
 * Returns the first match below a node, through any shadow roots.
 * @param {ParentNode} root
 * @param {string} selector
 * @returns {HTMLElement | undefined}
 */
export function findDeep(root, selector) {
  for (const node of root.querySelectorAll("*")) {
    if (node instanceof HTMLElement && node.matches(selector)) return node;
    const found = node.shadowRoot && findDeep(node.shadowRoot, selector);
    if (found) return found;
  }
}

/** @type {Record<string, number>} */
export const ARROW_KEYS = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 };

/**
 * @param {number} value
 * @param {number} digits
 */
export const rounded = (value, digits) => Number(value.toPrecision(digits));
