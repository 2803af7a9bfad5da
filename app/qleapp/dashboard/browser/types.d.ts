// The shapes that travel between Python and the page.

/** Columns by name, or an `image` with a `shape`. */
type Layer = Record<string, any>;
type Limits = [number, number];

interface Row {
  generation: number;
  /** With `alleles`, each locus has that many frequencies in a row. */
  means: Float32Array;
  alleles?: number;
  [quantity: string]: any;
}

/** What `Chart.describe` can say of a layer. */
interface LayerOptions {
  /** Its name in CSV, or null to leave it out. */
  series: string | null;
  /** Of an image: the names in CSV of its row, column and value. */
  cells?: [string, string, string];
  /** Of an image: the number of its first row and column, if that is not 0. */
  first?: number;
  /** Made in the browser: an image or lines of the means, the cursor, areas of the clones, or columns from the rows' fields. */
  history?:
    | "image"
    | "cursor"
    | "loci"
    | "middle locus"
    | "clones"
    | "recombinants"
    | Record<string, string>;
  /** Of the clones' areas, in turn. */
  colours?: string[];
  /** During a rewind: the columns that take the row's loci and means, or null to hide it. */
  preview?: { x: string; y: string } | null;
  /** The columns to read out under the pointer. */
  point?: { label: string; x: string; y: string; value?: string };
  /** Its dots get smaller where they would hide each other. */
  shrinksDots?: boolean;
  /** The one allele that its lines or its preview show. */
  allele?: number;
  /** Of an image of alleles: their names. The fraction of a value, if any, is a frequency. */
  letters?: string;
}

interface LegendEntry {
  layer: string;
  label: string;
  /** The name of a fact whose words follow the label. */
  remark: string;
  shaded?: boolean;
  colour: string;
  width?: number;
  dash?: number[];
  marker?: string;
  outline?: string;
}

/** From `Chart.packed`. */
interface Chart {
  item: any;
  layers?: Record<string, LayerOptions>;
  legend?: LegendEntry[];
  palettes?: Record<string, string[]>;
  title?: string;
  /** By column: how to convert it from the paper's units, and its name then. */
  units?: Record<string, { scale: number; offset: number; name?: string }>;
  rewinds?: "x" | "y";
  taps?: boolean;
  sharedLabel?: string;
  /** It came with its data, its legend and its height. */
  still?: boolean;
}

interface Drawing {
  chart: Chart;
  layers: Record<string, Layer | null>;
  note: string;
  ranges: [x: Limits | null, y: Limits | null, colour: Limits | null];
}

interface Look {
  theme: string;
  scale: number;
  card: string;
  ink: string;
  soft: string;
  edge: string;
  grid: string;
}

/** What Panel hands to a component's `render`. */
interface Component {
  model: any;
  el: HTMLElement;
}

declare var Bokeh: any;
declare var qle: import("qle/feed").Feed;
