import { messageCarrier, socketCarrier } from "qle/carriers";
import { classStrip, togglePauseOfAll } from "qle/classroom";
import { showLink } from "qle/dialogs";
import { dock } from "qle/dock";
import { element, lifetime, showText } from "qle/dom";
import { save, saveWorksheet } from "qle/exports";
import { feedFor } from "qle/feed";
import { keepFocus } from "qle/focus";
import { openMenusThatRestart, pauseOnSpace, undoOnCtrlZ } from "qle/keys";
import { notify, offerUndo } from "qle/notices";
import { watchForSilence } from "qle/silence";
import { takeWindow } from "qle/window";

const STALLED = "The server is not answering. The controls are off until it does.";
const UNSENT = "Your last change did not reach it.";
const LOST = "The connection to the server is lost.";
const BUSY = "The server is busy, so pictures come less often";
const COMING_BACK = "The page will come back by itself, and go on from here.";
const STARTING_AGAIN =
  "The page will come back with your settings, but this browser does not let it keep the run.";
// Most replays are over before a bar could be read.
const PROGRESS_AFTER_MS = 300;

/**
 * @param {any} model
 * @param {HTMLElement} shell
 * @param {import("qle/feed").Feed} feed
 * @param {AbortSignal} signal
 */
function followTheme(model, shell, feed, signal) {
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  const apply = () => {
    const { theme, projector } = model.look;
    // JupyterLab marks its own theme on the body.
    const { jpThemeLight = String(!prefersDark.matches) } = document.body.dataset;
    const surrounding = jpThemeLight === "true" ? "light" : "dark";
    Object.assign(shell.dataset, { theme: theme === "auto" ? surrounding : theme, projector });
    feed.emit("look");
  };
  model.on("look", apply);
  prefersDark.addEventListener("change", apply, { signal });
  apply();
}

/**
 * Returns a strip that shows what the visitor is waiting for, while there is something.
 * @param {import("qle/feed").Feed} feed
 * @param {AbortSignal} signal
 */
function progressStrip(feed, signal) {
  const [words, bar] = [element("span"), element("progress")];
  const strip = element("label", { className: "waiting", hidden: true }, words, bar);
  let since = Infinity;
  feed.on("packet", signal, ({ progress }) => {
    since = progress ? Math.min(since, performance.now()) : Infinity;
    const isShown = performance.now() - since > PROGRESS_AFTER_MS;
    if (strip.hidden === isShown) strip.hidden = !isShown;
    if (isShown) [words.textContent, bar.value] = progress;
  });
  signal.addEventListener("abort", () => strip.remove());
  return strip;
}

/** @param {Component} component */
export function render(component) {
  const { model, el } = component;
  const { feed: key, role, socket, served, uploadMb, hasClass } = model.options;
  const [feed, signal, ownsWindow] = [feedFor(key), lifetime(model), role === "window"];
  globalThis.qle = Object.assign(feed, { uploadMb });

  const banner = element("p", { className: "banner", role: "alert", hidden: true });
  const notices = element("div", { className: "notices", role: "log", ariaLabel: "Notices" });
  const content = model.get_child("content");
  const shell = element("div", { className: `shell ${role}` }, banner, content, notices);
  shell.dataset.lmSuppressShortcuts = "true"; // or JupyterLab takes the keys
  el.className = ""; // Panel names it after the class, as the inner one is
  el.append(shell);
  followTheme(model, shell, feed, signal);
  const keyboard = ownsWindow ? window : shell;
  pauseOnSpace(keyboard, signal, () => {
    if (content.inert) return;
    if (feed.state.facts.class_bookmark?.is_at_desk) togglePauseOfAll(feed);
    else feed.send({ op: "toggle_pause" });
  });
  undoOnCtrlZ(keyboard, signal, () => content.inert || feed.send({ op: "undo" }));
  openMenusThatRestart(shell, signal);
  keepFocus(shell, signal);
  offerUndo(feed, signal, notices);
  if (ownsWindow) content.after(dock(feed, signal));

  const connection = new AbortController();
  signal.addEventListener("abort", () => connection.abort());
  banner.after(progressStrip(feed, connection.signal));
  const comeBack = ownsWindow ? takeWindow(feed, connection.signal, hasClass) : null;
  if (hasClass && ownsWindow) content.before(classStrip(feed, signal));
  /**
   * While nothing can reach the server, no control may look as if it did something.
   * @param {string | null} why
   */
  const switchOff = (why) => {
    for (const part of shell.children) {
      if (part instanceof HTMLElement && part !== banner) part.inert = Boolean(why);
    }
    showText(banner, why);
  };
  let hasUnsentChange = false;
  shell.addEventListener("input", () => (hasUnsentChange = true));
  const lose = () => {
    if (connection.signal.aborted) return;
    connection.abort();
    const outlook = comeBack && (comeBack() ? COMING_BACK : STARTING_AGAIN);
    switchOff([LOST, hasUnsentChange && UNSENT, outlook].filter(Boolean).join(" "));
  };
  /** @param {ArrayBuffer} buffer */
  const receive = (buffer) => {
    const packet = feed.receive(buffer);
    // Only the shell that brought a packet saves its files, however many show the run.
    for (const { file, link, worksheet } of packet?.deliveries ?? []) {
      if (file) save(file.name, file.content);
      if (worksheet) saveWorksheet(feed, worksheet);
      if (link) showLink(shell, link, ownsWindow);
    }
  };
  feed.on("notice", signal, (text) => notify(notices, text));
  feed.on("packet", connection.signal, (packet) => {
    for (const text of packet.notices ?? []) notify(notices, text);
    hasUnsentChange = false;
    if (content.inert) switchOff(null);
    showText(banner, packet.refused ?? packet.fault);
    const { show_forecast, closure } = feed.state.settings;
    const rests = show_forecast && closure !== "free" ? " and the forecast rests" : "";
    feed.state.facts.busy = packet.busy ? `${BUSY}${rests}.` : null;
  });
  // A notebook's kernel is silent whenever it runs a cell.
  if (served) watchForSilence(feed, connection.signal, () => switchOff(STALLED), lose);
  const carrier = socket
    ? socketCarrier(socket, key, receive, lose)
    : messageCarrier(component, receive, lose);
  feed.pollThrough(carrier, connection.signal);
}
