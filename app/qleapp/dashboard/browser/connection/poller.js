// The page asks for each frame from an animation callback, with at most two polls open.
// A slow browser so asks less often, and a hidden one not at all.

const MOST_OPEN = 2;
const EAGER_MS = 25;

export class Poller {
  /** @type {import("qle/carriers").Carrier | undefined} */
  #carrier;
  /** @type {Map<number, number>} the time at which each open poll was sent */
  #open = new Map();
  /** @type {{request: object, done: (packet: any) => void}[]} */
  #queued = [];
  /** @type {Map<number, ((packet: any) => void)[]>} */
  #waiting = new Map();
  // Random, so that a late answer to an earlier page in the same notebook matches no poll.
  #lastId = Math.floor(Math.random() * 2 ** 40);
  #lastSent = -Infinity;
  interval = 50;

  /**
   * Sends a request with the next poll, and resolves to the packet that answers it.
   * @param {object} request
   * @returns {Promise<any>}
   */
  send(request) {
    return new Promise((done) => this.#queued.push({ request, done }));
  }

  /** @param {import("qle/carriers").Carrier} carrier */
  poll(carrier) {
    if (carrier !== this.#carrier) {
      // Answers on the old one are lost, so start again from nothing.
      this.#carrier = carrier;
      this.#open.clear();
      this.#queued.unshift({ request: { op: "hello" }, done() {} });
    }
    const wait = this.#queued.length ? EAGER_MS : this.interval;
    if (this.#open.size < MOST_OPEN && performance.now() - this.#lastSent >= wait) this.flush();
  }

  flush() {
    const [id, queued] = [++this.#lastId, this.#queued.splice(0)];
    this.#lastSent = performance.now();
    this.#open.set(id, this.#lastSent);
    const waiting = queued.map(({ done }) => done);
    if (waiting.length) this.#waiting.set(id, waiting);
    this.#carrier?.send(JSON.stringify({ id, requests: queued.map(({ request }) => request) }));
  }

  /**
   * Returns when the poll that a packet answers was sent, if it is one of this page's.
   * @param {any} packet
   */
  answered(packet) {
    if (packet.answers === undefined) return performance.now(); // pushed, after a command
    const sent = this.#open.get(packet.answers);
    if (sent === undefined) return undefined;
    this.#open.delete(packet.answers);
    this.interval = packet.interval;
    for (const done of this.#waiting.get(packet.answers) ?? []) done(packet);
    this.#waiting.delete(packet.answers);
    return sent;
  }

  get isWaiting() {
    return this.#open.size > 0;
  }
}
