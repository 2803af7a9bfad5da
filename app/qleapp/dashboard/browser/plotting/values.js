// The value under the pointer or a finger.
import { plotArea } from "qle/bokehjs";
import { rounded } from "qle/dom";
import { lastGeneration, rowAt } from "qle/history";
import { cloneAt } from "qle/muller";

/** @typedef {import("qle/figure").Figure} Figure */

const REACH_PX = 28;

/** @param {number} value */
const written = (value) =>
  (Math.abs(value) >= 1000 ? Math.round(value) : rounded(value, 3)).toLocaleString("en-US", {
    maximumFractionDigits: 8,
  });

/**
 * Returns a function from a value on an axis to pixels.
 * @param {any} range
 * @param {any} scale
 * @param {number} pixels
 */
function ruler(range, scale, pixels) {
  const along = scale.type === "LogScale" ? Math.log : Number;
  return (/** @type {number} */ value) =>
    (pixels * along(value)) / (along(range.end) - along(range.start));
}

/**
 * @param {Figure} figure
 * @param {Set<string>} hidden
 * @param {number} x
 * @param {number} y
 */
function nearestPoint({ chart, model, shown, view }, hidden, x, y) {
  const across = ruler(model.x_range, model.x_scale, plotArea(view).width);
  const up = ruler(model.y_range, model.y_scale, plotArea(view).height);
  let [least, words] = [REACH_PX, ""];
  for (const [name, { point }] of Object.entries(chart.layers ?? {})) {
    const layer = shown[name];
    if (!point || !layer || hidden.has(name)) continue;
    const [xs, ys] = [layer[point.x], layer[point.y]];
    for (let at = 0; at < xs.length; at++) {
      const distance = Math.hypot(across(xs[at]) - across(x), up(ys[at]) - up(y));
      if (!(distance < least)) continue;
      least = distance;
      const columns = [point.x, point.y, "locus", "replicate", "i", "j"].filter((c) => c in layer);
      const parts = [...new Set(columns)].map((column) => {
        const name = chart.units?.[column]?.name ?? column.replace("_", "");
        return `${name} ${written(layer[column][at])}`;
      });
      const value = point.value ? ` ${written(layer[point.value][at])}` : "";
      words = `${point.label}${value}: ${parts.join(", ")}`;
    }
  }
  return words;
}

/**
 * @param {Figure} figure
 * @param {number} x
 * @param {number} y
 */
function cellAt({ chart, shown }, x, y) {
  for (const [name, { cells, letters, first = 0 }] of Object.entries(chart.layers ?? {})) {
    const layer = shown[name];
    if (!cells || !layer) continue;
    const [lines, columns] = layer.image.shape;
    const line = Math.floor(
      (lines * (y - (layer.bottom ?? first - 0.5))) / (layer.height ?? lines),
    );
    const column = Math.round(x) - first;
    const value = column >= 0 && column < columns ? layer.image[line * columns + column] : NaN;
    if (!Number.isFinite(value)) continue;
    const place = `${cells[0]} ${written(Math.round(y))}, ${cells[1]} ${column + first}`;
    if (!letters) return `${place}, ${cells[2]} ${written(value)}`;
    const frequency = value % 1 ? `, frequency ${written(value % 1)}` : "";
    return `${place}, allele ${letters[Math.floor(value)]}${frequency}`;
  }
  return "";
}

/**
 * Returns words for what lies at a point of the plane, or none.
 * @param {Figure} figure
 * @param {Set<string>} hidden
 * @param {{x: number, y: number}} point
 * @param {Row[]} rows
 */
export function valueAt(figure, hidden, { x, y }, rows) {
  if (Object.values(figure.chart.layers ?? {}).some(({ history }) => history === "clones")) {
    const isRecorded = x >= rows[0].generation && x <= lastGeneration(rows);
    return isRecorded ? cloneAt(rows[rowAt(rows, x)], y) : "";
  }
  return nearestPoint(figure, hidden, x, y) || cellAt(figure, x, y);
}
