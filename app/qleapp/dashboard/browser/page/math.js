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
 * Typesets the equations below a node, and returns the style that they need.
 * @param {import("qle/feed").Feed} feed
 * @param {ParentNode} root
 * @param {"htmlAndMathml" | "mathml"} output
 */
export async function typeset(feed, root, output) {
  // Found first: what is added during the wait has its own call, and a second one would garble it.
  const formulas = root.querySelectorAll(".math");
  loading ??= load(feed);
  loading.catch(() => (loading = undefined));
  const { katex, style } = await loading;
  for (const formula of formulas) {
    const options = { output, throwOnError: false, strict: false, trust: false };
    katex.render(formula.textContent, formula, {
      displayMode: formula.matches(".block"),
      ...options,
    });
  }
  return style;
}

/**
 * Returns the server's HTML, made from Markdown with raw HTML turned off, and typesets it.
 * @param {import("qle/feed").Feed} feed
 * @param {string} html
 * @param {"div" | "span"} [tag]
 */
export function prose(feed, html, tag = "div") {
  const node = element(tag, { className: "prose", innerHTML: html });
  if (!node.querySelector(".math")) return node;
  typeset(feed, node, "htmlAndMathml").then(
    async (style) => {
      await new Promise(requestAnimationFrame); // by then it is on the page
      const root = node.getRootNode();
      if (!styled.has(root)) root.appendChild(element("style", {}, style));
      styled.add(root);
    },
    () => {}, // the equations stay as TeX
  );
  return node;
}
