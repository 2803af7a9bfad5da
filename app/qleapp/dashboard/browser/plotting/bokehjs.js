// All that the page needs of BokehJS beyond `embed_item` and the properties of its models.
// tests/browser/test_bokehjs.py tries each function, so an upgrade that breaks one shows.

/**
 * Shows a server's session in an element, and returns whether it could be opened.
 * @param {string} token
 * @param {string} elementid
 */
export async function openSession(token, elementid) {
  return (await Bokeh.embed.embed_items({}, [{ token, elementid }])).length > 0;
}

/**
 * Draws a `json_item`, and returns its figure, all its models, and the view that shows it.
 * @param {any} item
 * @param {HTMLElement} target
 * @returns {Promise<{figure: any, models: any[], view: any}>}
 */
export async function embed(item, target) {
  const view = (await Bokeh.embed.embed_item(item, target)).get_by_id(item.root_id);
  return { figure: view.model, models: [...view.model.references()], view };
}

/** @type {Set<string> | undefined} */
let unstyledRoots;

/**
 * Bokeh asks the page's CSS for every colour and font, in every paint. A `json_item` that is
 * styled through its models alone can do without.
 * @param {any} item
 */
export function skipCssLookups(item) {
  if (!unstyledRoots) {
    const { prototype } = Bokeh.require("core/visuals/visual").VisualProperties;
    const lookUp = prototype._get_css_value;
    prototype._get_css_value = function (/** @type {string} */ name) {
      return unstyledRoots?.has(this.obj.root.model.id) ? "" : lookUp.call(this, name);
    };
  }
  unstyledRoots = (unstyledRoots ?? new Set()).add(item.root_id);
}

/**
 * Each paint rewrites the style sheet of every renderer, and then has styles recomputed to learn
 * the size of an em. This drops the rewrites that change nothing, and is for fonts sized in pixels.
 * @param {any} view
 */
export function skipIdleRestyling(view) {
  Object.defineProperty(view, "base_font_size", { value: view.base_font_size });
  for (const { position } of view.computed_renderer_views) {
    const replace = position.replace.bind(position);
    position.replace = (/** @type {string} */ css) => css === position.css || replace(css);
  }
}

/** @param {any} view */
export function remove(view) {
  const { document } = view.model;
  view.remove();
  Bokeh.index.delete(view);
  Bokeh.documents.splice(Bokeh.documents.indexOf(document), 1);
}

/**
 * Returns the size in pixels of the part inside the axes.
 * @param {any} view
 * @returns {{width: number, height: number}}
 */
export const plotArea = (view) => view.frame.bbox;

/**
 * @param {any} view
 * @param {"png" | "svg"} format
 * @returns {Promise<Blob>}
 */
export async function picture(view, format) {
  await view.ready;
  return view.export(format).to_blob();
}

/**
 * @param {ArrayLike<number>} values
 * @param {number[]} shape
 */
export const matrix = (values, shape) =>
  Bokeh.require("core/util/ndarray").ndarray(Float32Array.from(values), {
    dtype: "float32",
    shape,
  });

/**
 * Listens for one of the events of `bokeh.events`, on a figure or a document.
 * @param {any} source
 * @param {string} name
 * @param {(event: any) => void} callback
 */
export const listen = (source, name, callback) => source.on_event(name, callback);

/**
 * Whether a drag now zooms or pans.
 * @param {any} figure
 */
export const hasDragTool = (figure) => Boolean(figure.toolbar.gestures.pan.active);
