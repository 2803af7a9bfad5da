// Positions 0 to 1000 of a range input, against values on a linear, power or log scale.
import { ARROW_KEYS, element, rounded } from "qle/dom";
import { feedFor } from "qle/feed";
import { ignoreScrolling } from "qle/pointers";

const POSITIONS = 1000;
/** @type {Record<string, number>} */
const POWERS = { linear: 1, square: 2, cube: 3 };

/** @param {any} model of a `Slider` */
export const nameOf = ({ label, options }) => `${label} ${options.symbol ?? ""}`.trim();

/**
 * Returns a track and a box for an exact value. Any number of them can show one model.
 * @param {any} model of a `Slider`
 */
export function sliderParts(model) {
  const { scale = "linear", whole, onRelease, feed } = model.options;
  const { start, end } = model;
  const power = POWERS[scale];
  // Rounding must not leave a slider that passes through zero unable to stop there.
  const decimals = whole ? 0 : start < 0 ? 2 - Math.floor(Math.log10(end - start)) : 6;

  /** @param {number} position */
  const valueAt = (position) => {
    const share = position / POSITIONS;
    if (share === 0 || share === 1) return share ? end : start;
    const value = power ? start + (end - start) * share ** power : start * (end / start) ** share;
    const plain = whole && value < 1000 ? value : rounded(value, 2);
    return Math.min(Math.max(Number(plain.toFixed(Math.max(decimals, 0))), start), end);
  };
  /** @param {number} value */
  const shareAt = (value) =>
    power
      ? ((value - start) / (end - start)) ** (1 / power)
      : Math.log(value / start) / Math.log(end / start);

  const track = element("input", { type: "range", id: "track", min: "0", max: `${POSITIONS}` });
  ignoreScrolling(track);
  // The keypad for decimals has no minus sign on iOS.
  const inputMode = start < 0 ? "text" : "decimal";
  const box = element("input", { type: "text", inputMode, autocomplete: "off" });
  box.ariaLabel = `${nameOf(model)}, exact value`;
  let isEditing = false;

  const show = () => {
    if (isEditing) return;
    box.value = track.ariaValueText = String(model.value);
    if (valueAt(track.valueAsNumber) === model.value) return;
    track.valueAsNumber = Math.round(POSITIONS * shareAt(model.value));
  };
  let [committedAt, timer] = [-Infinity, 0];
  const commit = () => {
    clearTimeout(timer);
    committedAt = performance.now();
    isEditing = false;
    model.value = valueAt(track.valueAsNumber);
    show();
  };
  track.oninput = () => {
    isEditing = true;
    box.value = String(valueAt(track.valueAsNumber));
    if (onRelease) return;
    // A drag makes sixty values a second, and a class's worth of them would bury the server.
    const wait = committedAt + (feed ? feedFor(feed).changeGap : 0) - performance.now();
    clearTimeout(timer);
    if (wait > 0) timer = setTimeout(commit, wait);
    else commit();
  };
  track.onchange = commit;
  // Many positions share one rounded value; an arrow key should always reach the next one.
  track.onkeydown = (event) => {
    const direction = ARROW_KEYS[event.key];
    if (!direction) return;
    event.preventDefault();
    const present = valueAt(track.valueAsNumber);
    let position = track.valueAsNumber + direction;
    while (position > 0 && position < POSITIONS && valueAt(position) === present) {
      position += direction;
    }
    track.valueAsNumber = position;
    commit();
  };
  box.oninput = () => (isEditing = true);
  // The server reads typed text, by the rules of a link, and answers when it has.
  box.onchange = () => {
    isEditing = false;
    model.send_msg(box.value.slice(0, 100));
  };
  box.onblur = track.onblur = () => (isEditing = false);
  model.on("value", show);
  model.on("msg:custom", show);
  show();
  return { track, box };
}
