// Dragging through a run's past. The page previews from its own rows until the run gets there.
import { lastGeneration, rowAt } from "qle/history";

/** @typedef {import("qle/feed").Feed} Feed */

/**
 * Returns the generation that is shown, if that lies before the end of the record.
 * @param {Feed} feed
 * @returns {number | null}
 */
export function cursor({ dragged, state }) {
  const generation = dragged?.row.generation ?? state.status?.generation;
  return generation < lastGeneration(state.rows) ? generation : null;
}

/**
 * @param {Feed} feed
 * @param {number} generation
 * @param {object} from what is being dragged
 */
export function dragTo(feed, generation, from) {
  const { rows, settings, status } = feed.state;
  if (!status) return;
  if (!settings.paused && !feed.dragged) feed.send({ op: "pause" });
  const row = rows[rowAt(rows, Math.max(generation, status.first_generation))];
  feed.dragged = { row, from, applied: Infinity };
  feed.redraw();
}

/** @param {Feed} feed */
export async function release(feed) {
  const { dragged } = feed;
  if (!dragged) return;
  dragged.applied = (await feed.send({ op: "rewind", generation: dragged.row.generation })).posted;
}
