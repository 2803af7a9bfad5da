// The glossary, which comes from the server on first use.
import { openDialog } from "qle/dialogs";
import { button, element } from "qle/dom";
import { prose } from "qle/math";

/** @typedef {import("qle/feed").Feed} Feed */
/** @typedef {Record<string, {title: string, text: string, also?: string[]}>} Entries */

/** @type {Record<string, Promise<Entries>>} */
const fetched = {};

/**
 * @param {Feed} feed
 * @param {"glossary" | "tour"} name
 */
export function guide(feed, name) {
  fetched[name] ??= feed.fetch({ op: name }).then((b) => JSON.parse(new TextDecoder().decode(b)));
  fetched[name].catch(() => delete fetched[name]);
  return fetched[name];
}

/**
 * Returns what the run has to add to an entry at this moment.
 * @param {Feed} feed
 * @param {string} key
 */
function now({ state: { facts } }, key) {
  const figures = facts[`${key}_figures`];
  return figures ? [element("p", {}, element("b", {}, "Now. "), figures)] : [];
}

/**
 * Returns the entries of these keys, or of all.
 * @param {Feed} feed
 * @param {string[]} [keys]
 */
export async function entries(feed, keys) {
  const all = await guide(feed, "glossary");
  const items = (keys ?? Object.keys(all)).flatMap((key) => [
    element("dt", { className: `term-${key}` }, all[key].title),
    element("dd", {}, ...now(feed, key), prose(feed, all[key].text)),
  ]);
  return element("dl", { tabIndex: 0 }, ...items);
}

/**
 * Opens the glossary, at one entry if a key is given.
 * @param {Feed} feed
 * @param {Element} opener
 * @param {string} [key]
 */
export async function openGlossary(feed, opener, key) {
  const keys = Object.keys(await guide(feed, "glossary"));
  const first = keys.filter((each) => each === key);
  const list = await entries(feed, [...first, ...keys.filter((each) => each !== key)]);
  list.classList.toggle("at-term", first.length > 0);
  openDialog(opener, "Glossary", list);
}

/**
 * Returns a word that opens its entry.
 * @param {Feed} feed
 * @param {string} key
 * @param {...(Node | string)} content
 */
export function term(feed, key, ...content) {
  const node = button("", () => openGlossary(feed, node, key), "term");
  node.append(...content);
  return node;
}

/**
 * As `prose`, and each word in bold that the glossary knows opens its entry.
 * @param {Feed} feed
 * @param {string} html
 */
export function linkedProse(feed, html) {
  const node = prose(feed, html);
  guide(feed, "glossary").then((all) => {
    for (const bold of node.querySelectorAll("strong")) {
      const word = bold.textContent?.toLowerCase().replace(/\s+/g, " ");
      const key = Object.keys(all).find((each) =>
        [all[each].title, ...(all[each].also ?? [])].some((name) => name.toLowerCase() === word),
      );
      if (key) bold.replaceChildren(term(feed, key, ...bold.childNodes));
    }
  });
  return node;
}
