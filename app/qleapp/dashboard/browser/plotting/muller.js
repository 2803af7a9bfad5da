// The clones of a run's past as stacked areas, with the recombinants on top.

const MOST_POINTS = 6000;
const SMALLEST_SHARE = 1e-3;

/**
 * Returns the area of each clone, or that of the recombinants.
 * @param {Row[]} rows
 * @param {"clones" | "recombinants"} which
 * @param {string[]} colours
 * @returns {Layer | null} null if there is nothing to draw
 */
export function areasOf(rows, which, colours = []) {
  const known = rows.filter((row) => row.clones);
  if (!known.length) return null;
  const count = known[0].clones.length;
  const stride = Math.ceil((known.length * count) / MOST_POINTS);
  const kept = known.filter((_, index) => index % stride === 0 || index === known.length - 1);
  const times = kept.map((row) => row.generation);
  // A run that has not moved yet still shows its founders, as a sliver.
  if (kept.length === 1) [kept[1], times[1]] = [kept[0], times[0] + 1];
  const outline = Float64Array.from([...times, ...times.slice().reverse()]);
  const areas = [];
  let lower = kept.map(() => 0);
  for (let clone = 0; clone < count; clone++) {
    const upper = lower.map((edge, at) => edge + kept[at].clones[clone]);
    areas.push(Float64Array.from([...upper, ...lower.reverse()]));
    lower = upper;
  }
  const _ys = which === "clones" ? areas.slice(0, -1) : areas.slice(-1);
  const _colour = _ys.map((_, clone) => colours[clone % colours.length] ?? "");
  return { _xs: _ys.map(() => outline), _ys, _colour };
}

/**
 * Returns words for the clone at a point of the plot, or none.
 * @param {Row} row
 * @param {number} height
 */
export function cloneAt({ generation, clones }, height) {
  let edge = 0;
  for (const [clone, share] of clones?.entries() ?? []) {
    edge += share;
    if (height < 0 || height > edge || share < SMALLEST_SHARE) continue;
    const name = clone === clones.length - 1 ? "Recombinants" : `Clone ${clone + 1}`;
    return `${name}: generation ${generation.toLocaleString("en-US")}, ${(100 * share).toFixed(1)}%`;
  }
  return "";
}
