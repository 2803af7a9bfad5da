// The space bar pauses, wherever it has no other job.

const WORKED_BY_SPACE = "button, select, summary, textarea, input:not([type=range],[type=radio])";

/**
 * @param {EventTarget} scope
 * @param {AbortSignal} signal
 * @param {() => void} toggle
 */
export function pauseOnSpace(scope, signal, toggle) {
  /** @type {EventTarget | undefined} the control that a pointer last pressed */
  let clicked;
  const options = { signal, capture: true };
  /** @param {Event} event */
  const control = (event) =>
    event.composedPath().find((node) => node instanceof Element && node.matches(WORKED_BY_SPACE));

  /** @param {Event} event */
  const onKey = (event) => {
    if (!(event instanceof KeyboardEvent)) return;
    if (event.key === "Tab") clicked = undefined;
    if (event.key !== " ") return;
    // Space keeps its usual job where the keyboard put the focus on something that it works.
    const focused = control(event);
    const isTyping = focused instanceof HTMLInputElement && focused.type === "text";
    const inDialog = event.composedPath().some((node) => node instanceof HTMLDialogElement);
    if (inDialog || isTyping || (focused && focused !== clicked)) return;
    event.preventDefault();
    if (event.type === "keydown" && !event.repeat) toggle();
  };
  scope.addEventListener("pointerdown", (event) => (clicked = control(event)), options);
  scope.addEventListener("keydown", onKey, options);
  scope.addEventListener("keyup", onKey, options);
}
