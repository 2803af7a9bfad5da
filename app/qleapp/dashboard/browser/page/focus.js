// Keeps the keyboard's place on the page.

const CONTROLS = "button, select, input";

/**
 * Bokeh builds a widget's elements anew when its label or classes change, and takes all of a
 * layout's children off the page when one is added. Either drops the focus, and nothing tells of
 * it, so each animation frame looks.
 * @param {HTMLElement} shell
 * @param {AbortSignal} signal
 */
export function keepFocus(shell, signal) {
  /** @type {{path: HTMLElement[], root: ParentNode, place: number} | null} */
  let last = null;

  /** @param {Element} focused */
  const note = (focused) => {
    if (focused === last?.path[0]) return;
    const path = pathTo(focused);
    const root = /** @type {ShadowRoot} */ (focused.getRootNode());
    const place = [...root.querySelectorAll(CONTROLS)].indexOf(focused);
    last = path.includes(shell) ? { path, root, place } : null;
  };
  const restore = () => {
    if (!last || last.path.some((node) => node.inert)) return;
    const { path, root, place } = last;
    // Only Bokeh's own elements have successors. In the page's components another control may
    // have taken the place.
    const successor = path[0].matches("[class*=bk-], [class*=bk-] *") && !path[0].isConnected;
    const first = successor ? root.querySelectorAll(CONTROLS)[place] : path[0];
    // Where the control is gone for good, the next Tab goes on from what was around it.
    for (const node of [first, ...path.slice(1)]) {
      if (!(node instanceof HTMLElement) || !node.offsetParent) continue;
      if (node !== first && !node.hasAttribute("tabindex")) node.tabIndex = -1;
      node.focus({ preventScroll: true });
      if (document.activeElement !== document.body) return;
    }
    last = null;
  };
  const look = () => {
    if (signal.aborted) return;
    requestAnimationFrame(look);
    const focused = deepFocus();
    if (focused && focused !== document.body) note(focused);
    else if (document.hasFocus()) restore();
  };
  // A press anywhere else takes the focus away on purpose.
  addEventListener("pointerdown", () => (last = null), { capture: true, signal });
  addEventListener("keydown", ({ key }) => key === "Tab" && (last = null), {
    capture: true,
    signal,
  });
  look();
}

function deepFocus() {
  let focused = document.activeElement;
  while (focused?.shadowRoot?.activeElement) focused = focused.shadowRoot.activeElement;
  return focused;
}

/**
 * Returns a node and all that lie around it, through any shadow roots.
 * @param {Element} node
 * @returns {HTMLElement[]}
 */
function pathTo(node) {
  const outer = node.parentElement ?? /** @type {ShadowRoot} */ (node.getRootNode()).host;
  return [/** @type {HTMLElement} */ (node), ...(outer ? pathTo(outer) : [])];
}
