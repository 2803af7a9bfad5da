// What the page knows of one run. Packets update it, and each animation frame draws what is new.
import { mergeHistory } from "qle/history";
import { decode, unpackChart } from "qle/packets";
import { Poller } from "qle/poller";

/** @type {Map<string, Feed>} */
const feeds = new Map();

/** @param {string} key */
export function feedFor(key) {
  const feed = feeds.get(key) ?? new Feed();
  feeds.set(key, feed);
  return feed;
}

/** Its events: "draw", "look" when the theme changes, "packet" and "notice". */
export class Feed extends EventTarget {
  state = {
    /** @type {Record<string, any>} */
    settings: {},
    /** @type {Record<string, any> | null} */
    status: null,
    /** @type {Record<string, any>} */
    facts: {},
    /** @type {{changes: unknown[]}} how the run began and what changed when, for its bookmark */
    script: { changes: [] },
    /** @type {Record<string, Drawing>} */
    drawings: {},
    /** @type {Row[]} */
    rows: [],
    applied: 0,
    frames: 0,
    lag: 0,
  };
  /** @type {Record<string, import("qle/plot").Plot>} for tests and benchmarks, as `qle.plots` */
  plots = {};
  /** @type {{row: Row, from: object, applied: number} | null} the row that a rewind points at */
  dragged = null;
  /** @type {Set<any>} the models of the sliders that act on the running population */
  liveSliders = new Set();
  poller = new Poller();
  uploadMb = 0;
  /** @type {import("qle/carriers").Carrier[]} */
  #carriers = [];
  #needsDraw = false;
  #isTicking = false;
  /** @type {number | null} when the newest frame not yet drawn was asked for */
  #askedAt = null;

  /** The milliseconds that a dragged slider leaves between two values. */
  get changeGap() {
    return this.poller.interval * (this.state.facts.busy ? 2 : 1);
  }

  /** @param {object} request */
  send(request) {
    return this.poller.send(request);
  }

  /**
   * Sends a request, and resolves to the part of the delivery that it brings.
   * @param {{op: string, [detail: string]: any}} request
   * @returns {Promise<any>}
   */
  async fetch(request) {
    /** @type {any[]} */
    const deliveries = (await this.send(request)).deliveries ?? [];
    const found = deliveries.find((delivery) => request.op in delivery);
    if (!found) throw new Error("The server did not send it.");
    return found[request.op];
  }

  /**
   * @param {string} name
   * @param {AbortSignal} signal
   * @param {(detail: any) => void} callback
   */
  on(name, signal, callback) {
    const listener = (/** @type {any} */ event) => callback(event.detail);
    this.addEventListener(name, listener, { signal });
    if (name === "draw") this.redraw();
  }

  /**
   * @param {string} name
   * @param {any} [detail]
   */
  emit(name, detail) {
    this.dispatchEvent(new CustomEvent(name, { detail }));
  }

  redraw() {
    this.#needsDraw = true;
  }

  /**
   * Polls through a carrier until `signal` aborts. The oldest one that is ready does the work.
   * @param {import("qle/carriers").Carrier} carrier
   * @param {AbortSignal} signal
   */
  pollThrough(carrier, signal) {
    this.#carriers.push(carrier);
    signal.addEventListener("abort", () => {
      this.#carriers = this.#carriers.filter((other) => other !== carrier);
    });
    if (!this.#isTicking) this.#tick();
  }

  /** @param {ArrayBuffer} buffer */
  receive(buffer) {
    const packet = decode(buffer);
    const sent = this.poller.answered(packet);
    if (sent === undefined) return null;
    if (packet.status) {
      this.#merge(packet);
      this.#askedAt = sent;
      this.redraw();
    }
    this.emit("packet", packet);
    return packet;
  }

  /** @param {any} packet */
  #merge({ status, applied, settings, facts, script, history, drawings, afresh }) {
    const { state } = this;
    if (afresh) Object.assign(state, { facts: {}, drawings: {}, rows: [] });
    Object.assign(state, { status, applied, settings: settings ?? state.settings });
    Object.assign(state.facts, facts);
    if (script) {
      const kept = state.script.changes.slice(0, script.kept);
      state.script = { ...script, changes: [...kept, ...script.changes] };
    }
    if (history) state.rows = mergeHistory(state.rows, history);
    for (const [name, news] of Object.entries(drawings)) {
      const known = state.drawings[name];
      if (!news) delete state.drawings[name];
      else if (news.chart) state.drawings[name] = { ...news, chart: unpackChart(news.chart) };
      else
        state.drawings[name] = { ...known, ...news, layers: { ...known.layers, ...news.layers } };
    }
    if (this.dragged && applied >= this.dragged.applied && !status.seeking) this.dragged = null;
  }

  #tick() {
    this.#isTicking = this.#carriers.length > 0;
    if (!this.#isTicking) return;
    requestAnimationFrame(() => this.#tick());
    const carrier = this.#carriers.find((each) => each.isReady());
    if (carrier) this.poller.poll(carrier);
    if (!this.#needsDraw || !this.state.status) return;
    this.#needsDraw = false;
    this.emit("draw");
    if (this.#askedAt === null) return;
    this.state.frames++;
    this.state.lag = performance.now() - this.#askedAt;
    this.#askedAt = null;
  }
}
