// The rows of a run's past, and the layers that plots against time make of them.

const IMAGE_LINES = 240;
const MOST_POINTS = 12000;

/**
 * @param {Row[]} rows
 * @param {Record<string, any>} news
 */
export function mergeHistory(rows, { keep, means, fields, numbers, clones }) {
  const merged = keep ? Array.from(keep, (index) => rows[index]) : rows.slice();
  const [count, L, alleles] = means.shape;
  const size = L * (alleles ?? 1);
  for (let index = 0; index < count; index++) {
    // A copy, or each row would keep its whole packet alive.
    /** @type {Row} */
    const row = { generation: 0, alleles, means: means.slice(index * size, (index + 1) * size) };
    for (const [at, name] of fields.entries()) row[name] = numbers[index * fields.length + at];
    const shares = clones?.slice(index * clones.shape[1], (index + 1) * clones.shape[1]);
    if (shares && !Number.isNaN(shares[0])) row.clones = shares;
    merged.push(row);
  }
  return merged;
}

/**
 * Returns the index of the first row at or after a generation, or of the last row.
 * @param {Row[]} rows
 * @param {number} generation
 */
export function rowAt(rows, generation) {
  let [low, high] = [0, rows.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (rows[middle].generation < generation) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @param {Row[]} rows */
export const lastGeneration = (rows) => rows[rows.length - 1].generation;

/**
 * @param {Row[]} rows
 * @param {Record<string, string>} fields the rows' field for each column
 * @returns {Layer | null} null if there is nothing to draw
 */
export function columnsOf(rows, fields) {
  const wanted = Object.values(fields);
  if (!rows.some((row) => wanted.some((field) => Number.isFinite(row[field])))) return null;
  const entries = Object.entries({ generation: "generation", ...fields });
  const column = (/** @type {string} */ field) => Float64Array.from(rows, (row) => row[field]);
  return Object.fromEntries(entries.map(([name, field]) => [name, column(field)]));
}

/** @param {Row} row */
export const lociOf = ({ means, alleles = 1 }) => means.length / alleles;

/**
 * Returns a locus's mean, or the frequency of one of its alleles: by default the commonest.
 * @param {Row} row
 * @param {number} locus
 * @param {number} [allele]
 */
export function meanAt(row, locus, allele) {
  const { means, alleles } = row;
  return alleles ? means[locus * alleles + (allele ?? commonest(row, locus))] : means[locus];
}

/**
 * @param {Row} row
 * @param {number} locus
 */
function commonest({ means, alleles = 1 }, locus) {
  let best = 0;
  for (let allele = 1; allele < alleles; allele++) {
    if (means[locus * alleles + allele] > means[locus * alleles + best]) best = allele;
  }
  return best;
}

/**
 * Returns a line of an image: the means, or each locus's commonest allele plus its frequency.
 * @param {Row} row
 */
function shadesOf(row) {
  if (!row.alleles) return row.means;
  row.shades ??= Float32Array.from({ length: lociOf(row) }, (_, locus) => {
    return commonest(row, locus) + Math.min(meanAt(row, locus), 0.9999);
  });
  return row.shades;
}

/**
 * Returns the means between two generations, at an even spacing in time.
 * @param {Row[]} rows
 * @param {number} start
 * @param {number} end
 * @returns {Layer}
 */
export function imageOf(rows, start, end) {
  const bottom = Math.max(start, rows[0].generation);
  const least = (end - start) / IMAGE_LINES;
  const height = Math.max(Math.min(end, lastGeneration(rows)) - bottom, least);
  const L = lociOf(rows[0]);
  const image = Object.assign(new Float32Array(IMAGE_LINES * L), { shape: [IMAGE_LINES, L] });
  for (let line = 0; line < IMAGE_LINES; line++) {
    const generation = bottom + (height * (line + 0.5)) / IMAGE_LINES;
    image.set(shadesOf(rows[rowAt(rows, generation)]), line * L);
  }
  return { image, bottom, height };
}

/**
 * Returns a line for each of some loci, with NaN between them to lift the pen.
 * @param {Row[]} rows
 * @param {number[]} loci
 * @param {number} [allele]
 * @returns {Layer}
 */
export function linesOf(rows, loci, allele) {
  const stride = Math.ceil((rows.length * loci.length) / MOST_POINTS);
  const kept = rows.filter((_, index) => index % stride === 0 || index === rows.length - 1);
  const length = (kept.length + 1) * loci.length;
  const [locus, generation, mean] = [0, 1, 2].map(() => new Float64Array(length).fill(NaN));
  loci.forEach((i, line) => {
    kept.forEach((row, index) => {
      const at = line * (kept.length + 1) + index;
      [locus[at], generation[at], mean[at]] = [i, row.generation, meanAt(row, i, allele)];
    });
  });
  return { locus, generation, mean };
}
