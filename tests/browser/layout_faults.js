// Lists what overlaps, is cut off or is too small, through every shadow tree.
Object.assign(globalThis, {
  layoutFaults() {
    const SLACK = 1.5;
    /** @type {(root: ParentNode) => Element[]} */
    const all = (root) =>
      [...root.querySelectorAll("*")].flatMap((node) =>
        // Bokeh's own toolbar lies over its figure on purpose.
        node.shadowRoot && !node.matches(".bk-Figure") ? [node, ...all(node.shadowRoot)] : [node],
      );
    /** @type {(node: Element) => Element[]} */
    const ancestors = (node) => {
      const parent = node.parentElement ?? /** @type {ShadowRoot} */ (node.getRootNode()).host;
      return parent ? [parent, ...ancestors(parent)] : [];
    };
    /** @param {Element} node */
    const name = (node) => {
      const owner = ancestors(node).find((each) => each.shadowRoot);
      return `${owner?.className} ${node.localName} ${node.ariaLabel ?? node.textContent}`;
    };
    const shown = all(document).filter((node) => node.checkVisibility() && node.clientWidth > 1);
    const kinds = "button, input, select, h1, h2, h3, .caption, .figure, th";
    const controls = shown.filter((node) => node.matches(kinds));
    const faults = [];

    const boxes = controls.map((node) => {
      let { left, right, top, bottom } = node.getBoundingClientRect();
      for (const outer of ancestors(node)) {
        const [box, css] = [outer.getBoundingClientRect(), getComputedStyle(outer)];
        const scrolls = css.overflowY === "auto";
        const holds = outer.matches("section, .controls, .toolbar, .lesson, .status, html");
        if (css.display === "contents" || !(holds || css.overflowY !== "visible")) continue;
        const isBeyond = !scrolls && (top < box.top - SLACK || bottom > box.bottom + SLACK);
        if (left < box.left - SLACK || right > box.right + SLACK || isBeyond) {
          faults.push(`cut off: ${name(node)}`);
        }
        [top, bottom] = [Math.max(top, box.top), Math.min(bottom, box.bottom)];
      }
      if (node.scrollWidth > node.clientWidth + SLACK) faults.push(`text cut: ${name(node)}`);
      if (node.matches("[type=range]") && right - left < 40) faults.push(`tiny: ${name(node)}`);
      // On a phone the lesson floats above the page, which scrolls beneath it.
      const floats = ancestors(node).some((each) => getComputedStyle(each).position === "sticky");
      return { node, left, right, top, bottom, floats };
    });

    for (const [index, a] of boxes.entries()) {
      for (const b of boxes.slice(index + 1)) {
        const wide = Math.min(a.right, b.right) - Math.max(a.left, b.left);
        const high = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
        const isCorner = a.node.matches(".enlarge") && b.node.matches(".figure");
        if (wide > SLACK && high > SLACK && a.floats === b.floats && !isCorner) {
          faults.push(`overlap: ${name(a.node)} and ${name(b.node)}`);
        }
      }
    }

    for (const { name, node, figure } of Object.values(qle.plots)) {
      if (!node.checkVisibility()) continue;
      const { width = 0, height = 0 } = figure?.view.frame.bbox ?? {};
      if (width < 280 || height < 140) faults.push(`small: ${name} ${width}×${height}`);
    }
    if (document.documentElement.scrollWidth > innerWidth) faults.push("scrolls sideways");
    return faults;
  },

  /** Lists the plots in sight that the window cuts, and the upright labels too long to show. */
  hiddenLabels() {
    const pen = /** @type {any} */ (document.createElement("canvas").getContext("2d"));
    /** @type {(model: any, name: string) => number} */
    const length = (model, name) => {
      pen.font = `${model[`${name}_text_font_size`]} ${model[`${name}_text_font`]}`;
      return pen.measureText(model[name] ?? "").width;
    };
    return Object.values(qle.plots).flatMap(({ name, node, canvas, figure }) => {
      if (!figure || !node.checkVisibility()) return [];
      const card = /** @type {any} */ (node.getRootNode()).host;
      const end = card.getRootNode().host.getBoundingClientRect().bottom;
      if (card.getBoundingClientRect().top > end - 10) return []; // wholly below the window
      const { top, height } = figure.view.frame.bbox;
      const labels = figure.models.flatMap((/** @type {any} */ model) => {
        if (model.type === "ColorBar") return length(model, "title") > height ? [model.title] : [];
        const isCut = length(model, "axis_label") > height + 2 * top;
        return figure.model.left.includes(model) && isCut ? [model.axis_label] : [];
      });
      if (canvas.getBoundingClientRect().bottom > end + 1) labels.push("its lower end");
      return labels.map((/** @type {string} */ label) => `${name}: ${label}`);
    });
  },
});
