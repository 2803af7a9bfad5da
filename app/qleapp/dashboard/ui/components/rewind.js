import { ARROW_KEYS, element, lifetime } from "qle/dom";
import { feedFor } from "qle/feed";
import { lastGeneration, rowAt } from "qle/history";
import { ignoreScrolling } from "qle/pointers";
import { cursor, dragTo, release } from "qle/rewinding";

const POSITIONS = 1000;

/** @param {Component} component */
export function render({ model, el }) {
  const feed = feedFor(model.options.feed);
  const { state } = feed;
  const track = element("input", { type: "range", min: "0", max: `${POSITIONS}` });
  track.valueAsNumber = POSITIONS;
  ignoreScrolling(track);
  const ends = () => [state.status?.first_generation, lastGeneration(state.rows)];

  feed.on("draw", lifetime(model), () => {
    const [first, last] = ends();
    const generation = cursor(feed) ?? last;
    const position = Math.round(
      POSITIONS * (last > first ? (generation - first) / (last - first) : 1),
    );
    if (feed.dragged?.from !== track && track.valueAsNumber !== position) {
      track.valueAsNumber = position;
    }
    const words = state.settings.paused ? `generation ${generation}` : null;
    if (track.ariaValueText !== words) track.ariaValueText = words;
  });
  track.oninput = () => {
    if (!state.status) return;
    const [first, last] = ends();
    dragTo(feed, first + ((last - first) * track.valueAsNumber) / POSITIONS, track);
  };
  track.onchange = () => release(feed);
  // Rows lie further apart than the slider's steps, so an arrow key moves by rows.
  track.onkeydown = (event) => {
    const direction = ARROW_KEYS[event.key];
    if (!direction || !state.status) return;
    event.preventDefault();
    const index = rowAt(state.rows, cursor(feed) ?? Infinity) + direction;
    dragTo(feed, state.rows[Math.min(Math.max(index, 0), state.rows.length - 1)].generation, el);
    release(feed);
  };
  el.append(element("label", {}, "Rewind", track));
}
