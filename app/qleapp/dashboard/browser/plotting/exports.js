// A plot as a picture for a slide, or as a table.
import { picture } from "qle/bokehjs";
import { openDialog } from "qle/dialogs";
import { button, element, shellAround } from "qle/dom";
import { Figure } from "qle/figure";
import { labelOf } from "qle/legend";
import { typeset } from "qle/math";
import { unpackChart } from "qle/packets";
import { tidyCsv } from "qle/tidy";

/**
 * @param {string} name
 * @param {BlobPart} content
 */
export function save(name, content) {
  const href = URL.createObjectURL(content instanceof Blob ? content : new Blob([content]));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * Saves a worksheet with its equations as MathML, so that it needs nothing else to print.
 * @param {import("qle/feed").Feed} feed
 * @param {{name: string, html: string}} worksheet
 */
export async function saveWorksheet(feed, { name, html }) {
  const page = new DOMParser().parseFromString(html, "text/html");
  await typeset(feed, page, "mathml");
  save(name, `<!DOCTYPE html>\n${page.documentElement.outerHTML}`);
}

/**
 * Draws the plot again out of sight, at a slide's size and with its title and legend.
 * @param {import("qle/plot").Plot} plot
 * @param {Figure} shown
 * @param {"png" | "svg"} format
 */
async function slide({ feed, name, title, node, legend }, shown, format) {
  const subtitle = await feed.fetch({ op: "subtitle", plot: name });
  const { still } = shown.chart;
  const chart = still ? shown.chart : unpackChart(await feed.fetch({ op: "export", plot: name }));
  const box = element("div", { className: "slide", inert: true });
  shellAround(node).append(box);
  const figure = await Figure.draw(chart, box);
  try {
    // A panel of the paper's figures may have a title of its own, which joins the subtitle.
    const words = [figure.model.title?.text, subtitle].filter(Boolean).join(". ");
    figure.model.title?.setv({ visible: false });
    figure.named("title").setv({ text: title, visible: true });
    // Bokeh would take text between dollar signs, as a file's name may have, for mathematics.
    figure.named("subtitle").setv({ text: words.replaceAll("$", "＄"), visible: true });
    if (still) figure.fillItsBox();
    for (const entry of chart.legend ?? []) {
      const visible = Boolean(shown.poured[entry.layer]) && !legend.hidden.has(entry.layer);
      const label = { value: labelOf(entry, feed.state.facts) };
      figure.named(`legend:${entry.layer}`).setv({ visible, label });
    }
    const { x_range: x, y_range: y } = shown.model;
    figure.follow([[x.start, x.end], [y.start, y.end], feed.state.drawings[name]?.ranges[2]]);
    figure.pour(shown.poured, legend.hidden);
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    return await picture(figure.view, format);
  } finally {
    figure.remove();
    box.remove();
  }
}

/**
 * @param {Element} opener
 * @param {import("qle/plot").Plot[]} plots
 */
export function offerDownloads(opener, plots) {
  const rows = plots.flatMap((plot) => {
    const { figure, feed, title } = plot;
    if (!figure || plot.node.hidden) return [];
    const table = () => feed.fetch({ op: "table", plot: plot.name });
    /** @type {Record<string, () => Promise<BlobPart>>} */
    const formats = {
      png: () => slide(plot, figure, "png"),
      svg: () => slide(plot, figure, "svg"),
      csv: async () => tidyCsv(figure, feed.state.rows, await table()),
    };
    const buttons = Object.entries(formats).map(([format, make]) => {
      const label = format.toUpperCase();
      const download = button(label, async () => save(`${plot.name}.${format}`, await make()));
      return Object.assign(download, { ariaLabel: `${title} as ${label}` });
    });
    return [element("div", { className: "row download" }, element("span", {}, title), ...buttons)];
  });
  openDialog(opener, "Download", ...(rows.length ? rows : ["There is nothing to download yet."]));
}
