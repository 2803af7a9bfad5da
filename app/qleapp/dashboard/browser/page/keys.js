// The keys that the page gives a job of its own.

const WORKED_BY_SPACE = "button, select, summary, textarea, input:not([type=range],[type=radio])";

/** @param {unknown} node */
const isTextBox = (node) =>
  node instanceof HTMLInputElement && ["text", "number"].includes(node.type);

/**
 * The space bar pauses, wherever it has no other job.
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
    const inDialog = event.composedPath().some((node) => node instanceof HTMLDialogElement);
    if (inDialog || isTextBox(focused) || (focused && focused !== clicked)) return;
    event.preventDefault();
    if (event.type === "keydown" && !event.repeat) toggle();
  };
  scope.addEventListener("pointerdown", (event) => (clicked = control(event)), options);
  scope.addEventListener("keydown", onKey, options);
  scope.addEventListener("keyup", onKey, options);
}

/**
 * Ctrl+Z, or ⌘Z, calls `undo`, except in a box of text, which has an undo of its own.
 * @param {EventTarget} scope
 * @param {AbortSignal} signal
 * @param {() => void} undo
 */
export function undoOnCtrlZ(scope, signal, undo) {
  /** @param {Event} event */
  const onKey = (event) => {
    if (!(event instanceof KeyboardEvent) || event.key !== "z" || event.repeat) return;
    if (!(event.ctrlKey || event.metaKey) || isTextBox(event.composedPath()[0])) return;
    event.preventDefault();
    undo();
  };
  scope.addEventListener("keydown", onKey, { signal });
}

/**
 * A closed menu takes an arrow key or a letter as a choice. Where a choice starts the run afresh,
 * those keys open the menu instead, so that its entries can be seen before one is chosen.
 * @param {EventTarget} scope
 * @param {AbortSignal} signal
 */
export function openMenusThatRestart(scope, signal) {
  /** @param {Event} event */
  const onKey = (event) => {
    if (!(event instanceof KeyboardEvent) || event.altKey || event.ctrlKey || event.metaKey) return;
    const [menu, ...around] = event.composedPath();
    if (!(menu instanceof HTMLSelectElement) || !/^(Arrow.*|Page.*|Home|End|\S)$/.test(event.key))
      return;
    if (!around.some((node) => node instanceof Element && node.matches(".restarts"))) return;
    event.preventDefault();
    menu.showPicker?.();
  };
  scope.addEventListener("keydown", onKey, { signal, capture: true });
}
