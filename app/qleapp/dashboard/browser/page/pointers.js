// Tells what a finger or a mouse was meant to do from what it did by accident.

const SLOP_PX = 8;

/**
 * A browser moves the thumb as soon as a finger lands on the track, before it knows whether the
 * finger will scroll. This holds that move back until the finger goes sideways, or lifts as a tap.
 * @param {HTMLInputElement} track
 */
export function ignoreScrolling(track) {
  /** @type {{x: number, y: number, before: string, wanted: string} | null} */
  let held = null;
  const options = { capture: true, passive: true };
  const apply = (/** @type {string[]} */ ...events) => {
    const touch = held;
    held = null;
    if (!touch || touch.wanted === touch.before) return;
    track.value = touch.wanted;
    for (const name of events) track.dispatchEvent(new Event(name, { bubbles: true }));
  };
  /** @param {PointerEvent} event */
  const travel = ({ clientX, clientY }) =>
    held ? [Math.abs(clientX - held.x), Math.abs(clientY - held.y)] : [0, 0];

  track.style.touchAction = "pan-y pinch-zoom";
  track.addEventListener("pointerdown", ({ pointerType, clientX: x, clientY: y }) => {
    held = pointerType === "mouse" ? null : { x, y, before: track.value, wanted: track.value };
  });
  track.addEventListener("pointermove", (event) => {
    const [across, down] = travel(event);
    if (across > SLOP_PX && across > down) apply("input");
  });
  // A scroll ends in "pointercancel" instead, and the track stays held until the finger lifts.
  track.addEventListener("pointerup", (event) => {
    if (Math.hypot(...travel(event)) <= SLOP_PX) apply("input", "change");
  });
  track.addEventListener("keydown", () => (held = null), options);
  track.addEventListener("touchend", () => setTimeout(() => (held = null)), options);
  track.addEventListener("touchcancel", () => (held = null), options);
  for (const name of ["input", "change"]) {
    const holdBack = (/** @type {Event} */ event) => {
      if (!held) return;
      event.stopImmediatePropagation();
      if (name === "input") held.wanted = track.value;
      track.value = held.before;
    };
    track.addEventListener(name, holdBack, options);
  }
}

/**
 * Drops the second click of a double click, which would land on whatever the first has put there.
 * @param {HTMLElement} scope
 */
export function ignoreDoubleClicks(scope) {
  /** @param {MouseEvent} event */
  const drop = (event) => {
    // Arrows that page through a list are meant to be pressed quickly.
    const isArrow = event.target instanceof Element && event.target.matches(".chooser .icon");
    if (event.detail > 1 && !isArrow) event.stopPropagation();
  };
  scope.addEventListener("click", drop, { capture: true });
}
