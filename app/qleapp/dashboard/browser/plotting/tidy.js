// A plot's data as tidy CSV: one observation a row, named by its series.
import { converted } from "qle/figure";

/**
 * @param {Layer} layer
 * @param {LayerOptions} options
 * @param {Row[]} rows
 * @param {Chart["units"]} units
 * @returns {Record<string, unknown>[]}
 */
function records(layer, { cells, history, letters, first = 0 }, rows, units) {
  if (cells) {
    const [row, column, quantity] = cells;
    /** @type {(i: number, j: number, value: unknown) => Record<string, unknown>} */
    const cell = (i, j, value) => ({ [row]: i, [column]: j, [quantity]: value });
    if (history && letters) {
      return rows.flatMap(({ generation, means }) =>
        Array.from(means, (frequency, at) => ({
          ...cell(generation, Math.floor(at / letters.length), frequency),
          allele: at % letters.length,
        })),
      );
    }
    if (history) {
      return rows.flatMap(({ generation, means }) =>
        Array.from(converted({ image: means }, units).image, (mean, locus) =>
          cell(generation, locus, mean),
        ),
      );
    }
    const width = layer.image.shape[1];
    return Array.from(layer.image).flatMap((value, at) =>
      Number.isNaN(value)
        ? []
        : [cell(first + Math.floor(at / width), first + (at % width), value)],
    );
  }
  const columns = Object.keys(layer).filter((column) => !column.startsWith("_"));
  const all = Array.from(layer[columns[0]], (_, at) =>
    Object.fromEntries(
      columns.map((column) => [units?.[column]?.name ?? column, layer[column][at]]),
    ),
  );
  // Rows of nothing but NaN only lift the pen between two lines.
  return all.filter((record) => !Object.values(record).every(Number.isNaN));
}

/** @param {unknown} value */
function field(value) {
  if (typeof value === "string") {
    return /[",\n]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value;
  }
  return typeof value === "number" && Number.isFinite(value) ? Number(value.toPrecision(12)) : "";
}

/**
 * @param {import("qle/figure").Figure} figure
 * @param {Row[]} history
 * @param {Record<string, Layer | null>} whole from `Plot.layers_for_csv`, in place of those drawn
 */
export function tidyCsv({ chart, shown }, history, whole) {
  const layers = { ...shown };
  for (const [name, layer] of Object.entries(whole)) {
    layers[name] = layer && converted(layer, chart.units);
  }
  /** @type {Record<string, unknown>[]} */
  const rows = Object.keys(layers).flatMap((name) => {
    const options = chart.layers?.[name] ?? { series: name };
    const { series } = options;
    const layer = series === null ? null : layers[name];
    return layer
      ? records(layer, options, history, chart.units).map((record) => ({ series, ...record }))
      : [];
  });
  const columns = new Set(["series"]);
  for (const row of rows) for (const column in row) columns.add(column);
  const header = [...columns];
  const lines = [
    header.map(field),
    ...rows.map((row) => header.map((column) => field(row[column]))),
  ];
  return lines.map((line) => `${line.join(",")}\n`).join("");
}
