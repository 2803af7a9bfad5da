// Who a page is in its class: a random token, and for the teacher the secret too.
import { recall, remember } from "qle/storage";

const TEACHER = /^#teacher=(.*)/;

/** All tabs of a browser share it. Where nothing can be stored, each load is a new student. */
function token() {
  const kept = recall("localStorage", "qle-student");
  if (/^[0-9a-f]{32}$/.test(kept)) return kept;
  const bytes = crypto.getRandomValues(new Uint8Array(16));
  const fresh = Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
  remember("localStorage", "qle-student", fresh);
  return fresh;
}

/** Returns the request by which the page joins its class. */
export function joining() {
  // A link that differs in its fragment alone loads no new page.
  addEventListener("hashchange", () => TEACHER.test(location.hash) && location.reload());
  // The server's `secret.js` has moved it from the address to the tab's storage, if it could.
  const secret = TEACHER.exec(location.hash)?.[1] ?? recall("sessionStorage", "qle-teacher");
  return { op: "class", do: "join", token: token(), secret };
}
