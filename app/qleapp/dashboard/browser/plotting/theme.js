// Carries the page's colours and type size into Bokeh's canvases.

const PLAIN_FONT_PX = 14;
/** @type {WeakMap<object, [string, any][]>} */
const plainSizes = new WeakMap();

/**
 * @param {Element} node
 * @returns {Look}
 */
export function lookOf(node) {
  const css = getComputedStyle(node);
  const names = ["theme", "card", "ink", "soft", "edge", "grid"];
  const [theme, card, ink, soft, edge, grid] = names.map((name) =>
    css.getPropertyValue(`--${name}`).trim(),
  );
  return { theme, card, ink, soft, edge, grid, scale: parseFloat(css.fontSize) / PLAIN_FONT_PX };
}

/**
 * Scales numeric properties from the values they were built with.
 * @param {any} model
 * @param {string[]} names
 * @param {number} factor
 */
function enlarge(model, names, factor) {
  if (!plainSizes.has(model)) {
    const present = names.filter((name) => name in model.properties);
    plainSizes.set(
      model,
      present.map((name) => [name, model[name]?.value ?? model[name]]),
    );
  }
  for (const [name, plain] of plainSizes.get(model) ?? []) {
    if (typeof plain !== "number") continue;
    const scaled = plain * factor;
    model[name] = typeof model[name] === "number" ? Math.round(scaled) : { value: scaled };
  }
}

/**
 * @param {any[]} models
 * @param {Look} look
 * @param {Chart} chart
 */
export function style(models, look, chart) {
  /** @type {(model: any, prefix: string, colour: string, size: number) => void} */
  const text = (model, prefix, colour, size) => {
    model[`${prefix}text_color`] = colour;
    model[`${prefix}text_font_size`] = `${Math.round(size * look.scale)}px`;
    model[`${prefix}text_font`] = "system-ui, Liberation Sans, sans-serif";
  };
  for (const model of models) {
    const has = (/** @type {string} */ property) => property in model.properties;
    if (has("toolbar") && has("x_range")) {
      model.background_fill_color = model.border_fill_color = look.card;
      model.outline_line_color = look.grid;
      enlarge(model, ["min_border_left", "min_border_right", "min_border_top"], look.scale);
    } else if (has("axis_label")) {
      model.axis_line_color = model.major_tick_line_color = look.edge;
      text(model, "axis_label_", look.ink, 13);
      text(model, "major_label_", look.soft, 12);
    } else if (model.type === "Grid") {
      model.grid_line_color = look.grid;
    } else if (model.type === "Legend") {
      model.background_fill_color = look.card;
      text(model, "label_", look.ink, 12);
      text(model, "title_", look.ink, 12);
    } else if (model.type === "ColorBar") {
      model.background_fill_color = null;
      text(model, "title_", look.ink, 12);
      text(model, "major_label_", look.soft, 11);
    } else if (model.type === "Title") {
      const isMinor = model.name === "subtitle";
      text(model, "", isMinor ? look.soft : look.ink, isMinor ? 11 : 14);
    } else if (model.name === "colours" && chart.palettes) {
      model.palette = chart.palettes[look.theme];
    } else if (model.type === "GlyphRenderer") {
      const { glyph } = model;
      const thick = look.scale > 1 && glyph.type !== "Scatter" ? 1.25 : 1;
      const ink = model.name === "own colour" ? glyph.text_color : look.ink;
      if (glyph.type === "Text") text(glyph, "", ink, 11);
      else if (model.name === "ink") glyph.line_color = look.ink;
      const factor = Math.max(1, thick * look.scale);
      if (glyph.type !== "Quad") enlarge(glyph, ["line_width", "size"], factor);
    }
  }
}
