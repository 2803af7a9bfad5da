// One plot on a card. All that it knows of the plot comes in the drawing of that name.
import { hasDragTool, listen, plotArea } from "qle/bokehjs";
import { element, showText } from "qle/dom";
import { Figure } from "qle/figure";
import { columnsOf, imageOf, linesOf, lociOf, meanAt } from "qle/history";
import { Legend } from "qle/legend";
import { areasOf } from "qle/muller";
import { cursor, dragTo, release } from "qle/rewinding";
import { valueAt } from "qle/values";

const LEAST_AREA_HEIGHT = 141;
// A line that grows by a pixel a frame need not be drawn in each.
const TRACE_MS = 140;
// Narrower than this, a legend of Bokeh's own has room for one column.
const ONE_COLUMN_WIDTH = 34;

/** @param {Row} row */
const everyLocus = (row) => [...Array(lociOf(row)).keys()];

export class Plot {
  legend = new Legend();
  canvas = element("div", { className: "canvas" });
  #note = element("p", { className: "note", hidden: true });
  #value = element("output", { hidden: true });
  /** @type {{x: number, y: number} | null} */
  #pointer = null;
  /** @type {Figure | undefined} */
  figure;
  /** Whether the plot below, which may carry its x label, is out of sight. */
  isAlone = false;
  /** @type {Chart | undefined} */
  #chart;
  /** @type {Map<string, {inputs: unknown[], layer: Layer | null}>} */
  #made = new Map();
  #traced = { at: -Infinity, rows: /** @type {Row[]} */ ([]), drawing: {} };
  #isFinger = false;
  #height = 0;
  #borders = 0;

  /**
   * @param {import("qle/feed").Feed} feed
   * @param {string} name
   * @param {string} title
   * @param {AbortSignal} signal
   */
  constructor(feed, name, title, signal) {
    this.feed = feed;
    this.name = name;
    this.title = title;
    const properties = { className: "plot", role: "group", ariaLabel: title, hidden: true };
    this.node = element("div", properties, this.legend.node, this.canvas);
    this.node.dataset.plot = name;
    this.canvas.append(this.#note, this.#value);
    this.canvas.onpointerleave = ({ pointerType }) => pointerType === "touch" || this.#point(null);
    const noteFinger = (/** @type {PointerEvent} */ event) => {
      this.#isFinger = event.pointerType === "touch";
    };
    this.canvas.addEventListener("pointerdown", noteFinger, { capture: true });
    const sizes = new ResizeObserver(([{ contentRect }]) => {
      this.#height = contentRect.height;
      this.figure?.restyle();
      // Bokeh lays the figure out after this.
      requestAnimationFrame(() => feed.redraw());
    });
    sizes.observe(this.canvas);
    feed.plots[name] = this;
    feed.on("draw", signal, () => this.#draw());
    feed.on("look", signal, () => this.figure?.restyle());
    signal.addEventListener("abort", () => {
      sizes.disconnect();
      this.figure?.remove();
    });
  }

  #draw() {
    const drawing = this.feed.state.drawings[this.name];
    if (this.node.hidden !== !drawing) this.node.hidden = !drawing;
    if (!drawing) return;
    if (drawing.chart.item.root_id !== this.#chart?.item.root_id) this.#load(drawing.chart);
    const { figure } = this;
    if (!figure) return;
    if (figure.chart.still) return this.#fitOwnLegend(figure);
    this.#follow(figure, drawing.ranges);
    const layers = this.#layers(figure, drawing);
    figure.pour(layers, this.legend.hidden);
    this.legend.showThoseOf(layers, this.feed.state.facts);
    showText(this.#note, drawing.note);
    this.#point(this.#pointer);
    const { sharedLabel } = figure.chart;
    if (sharedLabel) figure.model.below[0].axis_label = this.isAlone ? sharedLabel : null;
    this.#keepReadable(figure);
  }

  /** @param {{x: number, y: number} | null} pointer */
  #point(pointer) {
    this.#pointer = pointer;
    const { figure, feed, legend } = this;
    showText(
      this.#value,
      pointer && figure && valueAt(figure, legend.hidden, pointer, feed.state.rows),
    );
  }

  /** @param {Chart} chart */
  async #load(chart) {
    this.#chart = chart;
    this.figure?.remove();
    this.figure = undefined;
    this.#made.clear();
    this.#pointer = null;
    this.title = this.node.ariaLabel = chart.title ?? this.title;
    this.legend.list(chart.legend ?? [], () => this.feed.redraw());
    this.node.classList.toggle("still", Boolean(chart.still));
    this.canvas.dataset.gesture = chart.rewinds ?? (chart.taps ? "tap" : "");
    const figure = await Figure.draw(chart, this.canvas);
    if (chart !== this.#chart) return figure.remove();
    this.figure = figure;
    this.#listen(figure);
    this.feed.redraw();
    for (const wait of [100, 500]) setTimeout(() => this.feed.redraw(), wait);
  }

  /** @param {Figure} figure */
  #listen({ model, chart: { rewinds, taps } }) {
    const { feed } = this;
    // A finger must scroll the page; the toolbar still offers zooming.
    if (matchMedia("(pointer: coarse)").matches) model.toolbar.active_drag = null;
    for (const event of ["mousemove", "tap"])
      listen(model, event, ({ x, y }) => this.#point({ x, y }));
    if (rewinds) {
      listen(model, "pan", (event) => {
        const isRewind = !this.#isFinger && !hasDragTool(model) && Number.isFinite(event[rewinds]);
        if (isRewind) dragTo(feed, event[rewinds], this);
      });
      listen(model, "panend", () => feed.dragged?.from === this && release(feed));
      listen(model, "rangesupdate", () => feed.redraw());
    }
    if (taps) {
      /** @type {(range: any, value: number) => boolean} */
      const within = (range, value) => value >= range.start && value <= range.end;
      listen(model, "tap", ({ x, y }) => {
        const isInside = within(model.x_range, x) && within(model.y_range, y);
        if (isInside) feed.send({ op: "tap", plot: this.name, x, y });
      });
    }
  }

  /**
   * @param {Figure} figure
   * @param {Drawing["ranges"]} ranges
   */
  #follow(figure, [x, y, colour]) {
    const { dragged, state } = this.feed;
    if (dragged?.from === this) return;
    if (dragged && y && figure.chart.rewinds === "y") {
      // A window on the generations slides along with a drag elsewhere.
      const span = y[1] - y[0];
      const start = Math.max(state.rows[0].generation, dragged.row.generation - span / 2);
      const isOutside = dragged.row.generation < y[0] || dragged.row.generation > y[1];
      if (isOutside) y = [start, start + span];
    }
    figure.follow([x, y, colour]);
  }

  /**
   * Returns the server's layers, and those that are made here from the history.
   * @param {Figure} figure
   * @param {Drawing} drawing
   */
  #layers({ chart, model }, drawing) {
    const { dragged, state } = this.feed;
    const now = performance.now();
    const isDue = now - this.#traced.at > TRACE_MS || drawing !== this.#traced.drawing;
    if (isDue || state.settings.paused) this.#traced = { at: now, rows: state.rows, drawing };
    const layers = { ...drawing.layers };
    for (const [name, { history, preview, allele, colours }] of Object.entries(
      chart.layers ?? {},
    )) {
      if (history === "cursor") {
        const at = cursor(this.feed);
        layers[name] = at === null ? null : this.#kept(name, [at], () => ({ generation: [at] }));
      } else if (history === "image") {
        const { start, end } = model.y_range;
        const make = () => imageOf(state.rows, start, end);
        layers[name] = this.#kept(name, [state.rows, start, end], make);
      } else if (history === "loci" || history === "middle locus") {
        const { rows } = this.#traced;
        const all = everyLocus(rows[0]);
        const loci = history === "loci" ? all : [all.length >> 1];
        layers[name] = this.#kept(name, [rows], () => linesOf(rows, loci, allele));
      } else if (history === "clones" || history === "recombinants") {
        const { rows } = this.#traced;
        layers[name] = this.#kept(name, [rows], () => areasOf(rows, history, colours));
      } else if (history) {
        const { rows } = this.#traced;
        layers[name] = this.#kept(name, [rows], () => columnsOf(rows, history));
      } else if (dragged && preview !== undefined) {
        const loci = everyLocus(dragged.row);
        const means = loci.map((locus) => meanAt(dragged.row, locus, allele));
        layers[name] = preview && { [preview.x]: loci, [preview.y]: means };
      }
    }
    return layers;
  }

  /**
   * @param {string} name
   * @param {unknown[]} inputs
   * @param {() => Layer | null} make
   */
  #kept(name, inputs, make) {
    const earlier = this.#made.get(name);
    if (earlier?.inputs.every((input, index) => input === inputs[index])) return earlier.layer;
    const layer = make();
    this.#made.set(name, { inputs, layer });
    return layer;
  }

  /**
   * The page scrolls sooner than let the axes and their labels squeeze the data out.
   * @param {Figure} figure
   */
  #keepReadable(figure) {
    const borders = figure.model.outer_height - plotArea(figure.view).height;
    if (this.#height === 0 || !(borders > 0) || borders === this.#borders) return;
    this.#borders = borders;
    this.canvas.style.setProperty("--readable-height", `${borders + LEAST_AREA_HEIGHT}px`);
  }

  /** @param {Figure} figure */
  #fitOwnLegend(figure) {
    const isNarrow =
      this.canvas.clientWidth < ONE_COLUMN_WIDTH * parseFloat(getComputedStyle(this.node).fontSize);
    for (const model of figure.models) if (model.type === "Legend") model.ncols = isNarrow ? 1 : 2;
  }
}
