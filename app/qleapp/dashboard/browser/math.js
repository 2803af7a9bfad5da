// Typesets equations with KaTeX, which comes from the server on first use.
import { element } from "qle/dom";

/** @type {Promise<{katex: any, style: string}> | undefined} */
let loading;
/** @type {WeakSet<Node>} */
const styled = new WeakSet();

/** @param {import("qle/feed").Feed} feed */
async function load(feed) {
  const packed = new Blob([await feed.fetch({ op: "typesetter" })]).stream();
  const unpacked = new Response(packed.pipeThrough(new DecompressionStream("gzip")));
  const { script, style, fonts } = await unpacked.json();
  for (const [name, data] of Object.entries(fonts)) {
    const [family, shape] = name.split("-");
    const descriptors = { style: shape === "Italic" ? "italic" : "normal" };
    document.fonts.add(new FontFace(family, `url(data:font/woff2;base64,${data})`, descriptors));
  }
  // As a module of its own, so that it meets neither a notebook's loader nor its globals.
  const module = { exports: {} };
  new Function("module", "exports", script)(module, module.exports);
  return { katex: module.exports, style };
}

/**
 * Returns the server's HTML, made from Markdown with raw HTML turned off, and typesets it.
 * @param {import("qle/feed").Feed} feed
 * @param {string} html
 */
export function prose(feed, html) {
  const node = element("div", { className: "prose", innerHTML: html });
  const formulas = node.querySelectorAll(".math");
  if (!formulas.length) return node;
  loading ??= load(feed);
  loading.then(
    ({ katex, style }) => {
      const root = node.getRootNode();
      if (!styled.has(root)) root.appendChild(element("style", {}, style));
      styled.add(root);
      for (const formula of formulas) {
        const options = { throwOnError: false, strict: false, trust: false };
        const displayMode = formula.matches(".block");
        katex.render(formula.textContent, formula, { displayMode, ...options });
      }
    },
    () => (loading = undefined), // the equations stay as TeX until the next try
  );
  return node;
}
