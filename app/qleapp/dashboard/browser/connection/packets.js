// Reads the packets that wire.py writes.

/** @type {Record<string, any>} */
const ARRAYS = { float64: Float64Array, float32: Float32Array, int8: Int8Array, uint8: Uint8Array };

/** @param {ArrayBuffer} buffer */
export function decode(buffer) {
  const start = 4 + new DataView(buffer).getUint32(0, true);
  const header = new TextDecoder().decode(new Uint8Array(buffer, 4, start - 4));
  return JSON.parse(header, (_, value) => {
    if (!value?.$) return value;
    /** @type {[string, number, number[]]} */
    const [dtype, offset, shape] = value.$;
    const length = shape.reduce((product, size) => product * size, 1);
    return Object.assign(new ARRAYS[dtype](buffer, start + offset, length), { shape });
  });
}

/**
 * @param {Uint8Array} bytes
 * @returns {Chart}
 */
export const unpackChart = (bytes) => JSON.parse(new TextDecoder().decode(bytes));
