// The browser's storage, which a visitor may have switched off.

/** @typedef {"localStorage" | "sessionStorage"} Kind */

/**
 * Returns what was stored, or null.
 * @param {Kind} kind
 * @param {string} name
 */
export function recall(kind, name) {
  try {
    return JSON.parse(window[kind].getItem(`${name}:${location.pathname}`) ?? "null");
  } catch {
    return null;
  }
}

/**
 * Returns whether it could be stored.
 * @param {Kind} kind
 * @param {string} name
 * @param {unknown} value
 */
export function remember(kind, name, value) {
  try {
    window[kind].setItem(`${name}:${location.pathname}`, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}
