// A chart that Bokeh has drawn, into which layers are poured.
import * as bokehjs from "qle/bokehjs";
import { element } from "qle/dom";
import { lookOf, style } from "qle/theme";

const LARGEST_DOT = 7;
const SMALLEST_DOT = 2.5;

/**
 * @param {Layer} layer
 * @param {Chart["units"]} units
 */
export function converted(layer, units = {}) {
  const result = { ...layer };
  for (const [column, { scale, offset }] of Object.entries(units)) {
    if (!layer[column] || (scale === 1 && offset === 0)) continue;
    const values = layer[column].map((/** @type {number} */ value) => scale * value + offset);
    result[column] = Object.assign(values, { shape: layer[column].shape });
  }
  return result;
}

/**
 * @param {Layer} layer
 * @param {number} first the number of an image's first row and column
 */
function dataOf(layer, first) {
  if (!layer.image) return layer;
  const [height, width] = layer.image.shape;
  return {
    image: [bokehjs.matrix(layer.image, [height, width])],
    x: [first - 0.5],
    y: [layer.bottom ?? first - 0.5],
    dw: [width],
    dh: [layer.height ?? height],
  };
}

export class Figure {
  /** @type {Record<string, Layer | null>} */
  poured = {};
  /** @type {Record<string, Layer | null>} the same, in the chart's units */
  shown = {};
  /** @type {Map<any, Limits>} where each range belongs when the visitor has not zoomed */
  #homes = new Map();
  /** @type {Look | undefined} */
  #look;

  /**
   * @param {Chart} chart
   * @param {HTMLElement} box
   */
  static async draw(chart, box) {
    const target = element("div", { className: "figure unstyled" });
    box.append(target);
    bokehjs.skipCssLookups(chart.item);
    const figure = new Figure(chart, target, await bokehjs.embed(chart.item, target));
    figure.restyle();
    target.classList.remove("unstyled");
    return figure;
  }

  /**
   * @param {Chart} chart
   * @param {HTMLElement} target
   * @param {{figure: any, models: any[], view: any}} embedded
   */
  constructor(chart, target, { figure, models, view }) {
    this.chart = chart;
    this.target = target;
    this.model = figure;
    this.models = models;
    this.view = view;
    this.sources = Object.keys(chart.layers ?? {}).map((name) => {
      const source = this.named(name);
      /** @type {any[]} */
      const renderers = figure.renderers.filter(
        (/** @type {any} */ renderer) => renderer.data_source === source,
      );
      return { name, source, renderers, blank: source.data };
    });
    if (chart.still) return;
    bokehjs.skipIdleRestyling(view);
    for (const range of [figure.x_range, figure.y_range]) {
      this.#homes.set(range, [range.start, range.end]);
    }
    for (const event of ["doubletap", "reset"]) bokehjs.listen(figure, event, () => this.goHome());
  }

  /** @param {string} name */
  named(name) {
    return this.models.find((model) => model.name === name);
  }

  restyle() {
    const look = lookOf(this.target);
    if (!look.theme || (look.theme === this.#look?.theme && look.scale === this.#look.scale))
      return;
    this.#look = look;
    style(this.models, look, this.chart);
  }

  /**
   * @param {Record<string, Layer | null>} layers
   * @param {Set<string>} hidden
   */
  pour(layers, hidden) {
    for (const { name, source, renderers, blank } of this.sources) {
      const layer = layers[name] ?? null;
      if (this.poured[name] !== layer) {
        const shown = layer && converted(layer, this.chart.units);
        this.shown[name] = shown;
        source.data = shown ? dataOf(shown, this.chart.layers?.[name].first ?? 0) : blank;
      }
      this.poured[name] = layer;
      for (const renderer of renderers) renderer.visible = Boolean(layer) && !hidden.has(name);
      if (layer && this.chart.layers?.[name].shrinksDots) this.#fitDots(renderers, layer);
    }
  }

  /**
   * Moves the ranges with the data, unless the visitor has zoomed.
   * @param {Drawing["ranges"]} ranges
   */
  follow([x, y, colour]) {
    this.#follow(this.model.x_range, x);
    this.#follow(this.model.y_range, y);
    if (colour) this.named("colours").setv({ low: colour[0], high: colour[1] });
  }

  /** Lets a chart that came with a height of its own take a slide's, with its legend beside it. */
  fillItsBox() {
    const { below, right } = this.model;
    /** @type {any[]} */
    const legends = below.filter((/** @type {any} */ part) => part.type === "Legend");
    for (const legend of legends) legend.ncols = 1;
    this.model.setv({
      frame_height: null,
      sizing_mode: "stretch_both",
      toolbar_location: null,
      below: below.filter((/** @type {any} */ part) => !legends.includes(part)),
      right: [...right, ...legends],
    });
  }

  goHome() {
    for (const [range, [start, end]] of this.#homes) range.setv({ start, end });
  }

  remove() {
    bokehjs.remove(this.view);
    this.target.remove();
  }

  /**
   * @param {any} range
   * @param {Limits | null} limits
   */
  #follow(range, limits) {
    if (!limits) return;
    const [start, end] = this.#homes.get(range) ?? [];
    if (range.start === start && range.end === end)
      range.setv({ start: limits[0], end: limits[1] });
    this.#homes.set(range, limits);
  }

  /**
   * @param {any[]} renderers
   * @param {Layer} layer
   */
  #fitDots(renderers, layer) {
    const room = (1.4 * bokehjs.plotArea(this.view).width) / Object.values(layer)[0].length;
    const size = Math.min(Math.max(room, SMALLEST_DOT), LARGEST_DOT * (this.#look?.scale ?? 1));
    for (const { glyph } of renderers) {
      if (glyph.type === "Scatter" && glyph.size.value !== size) glyph.size = { value: size };
    }
  }
}
