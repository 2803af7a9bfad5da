import { button, element, findDeep, iconButton, lifetime, shellAround } from "qle/dom";
import { feedFor } from "qle/feed";
import { linkedProse } from "qle/glossary";

// The outline comes in a message of its own.
const OUTLINE_MS = 400;

/** @param {Component} component */
export function render({ model, el }) {
  const feed = feedFor(model.options.feed);
  const send = (/** @type {unknown} */ message) => () => model.send_msg(message);
  const title = element("h2", { tabIndex: -1 });
  const body = element("div");
  const outcome = element("div", { role: "status", tabIndex: -1 });
  const bar = element("progress", { ariaLabel: "Generations run" });
  /** @type {HTMLButtonElement[]} */
  let choices = [];
  let onward = button("", send("next"));
  let shown = "";

  const showPlot = () => {
    const block = innerWidth < 900 ? "start" : "nearest";
    findDeep(shellAround(el), ".pointed")?.scrollIntoView({ block });
  };

  // Plots take their height late on a slow phone, so follow the layout until the student acts.
  const growth = new ResizeObserver(showPlot);
  const followPlot = () => {
    showPlot();
    growth.observe(shellAround(el));
  };
  const signal = lifetime(model);
  signal.addEventListener("abort", () => growth.disconnect());
  for (const act of ["pointerdown", "wheel", "keydown"]) {
    addEventListener(act, () => growth.disconnect(), { capture: true, passive: true, signal });
  }

  /** @param {{title: string, summary: string}[]} lessons */
  const list = (lessons) =>
    lessons.map((lesson, index) => {
      const entry = button(`${index + 1}. ${lesson.title}`, send({ open: index }), "choice");
      entry.append(element("small", {}, lesson.summary));
      return entry;
    });

  /** @param {any} screen */
  const step = (screen) => {
    choices = screen.choices.map((/** @type {string} */ label, /** @type {number} */ index) =>
      button(label, send({ pick: index + 1 }), "choice"),
    );
    onward = button(screen.onward, send("next"));
    return [
      element("p", { className: "hint" }, screen.place),
      element("h3", {}, screen.heading),
      linkedProse(feed, screen.ask),
      ...choices,
      outcome,
      element("div", { className: "row" }, button("All lessons", send("list")), onward),
      button("Worksheet to print", send("worksheet"), "small worksheet"),
    ];
  };

  /** @param {any} screen */
  const showOutcome = ({ picked, answer, generations, verdict, explain, interrupted }) => {
    choices.forEach((choice, index) => {
      const [isPicked, isRight] = [index + 1 === picked, index + 1 === answer];
      choice.disabled = Boolean(picked);
      choice.ariaPressed = String(isPicked);
      choice.classList.toggle("right", isRight);
      choice.classList.toggle("wrong", Boolean(answer) && isPicked && !isRight);
    });
    onward.className = explain ? "primary" : "";
    bar.max = generations ?? 1;
    if (explain) {
      const words = verdict && element("p", {}, element("strong", {}, verdict));
      outcome.replaceChildren(words, linkedProse(feed, explain));
      outcome.scrollIntoView({ block: "nearest" });
    } else if (interrupted) {
      const again = button("Run the step again", send("again"), "primary");
      outcome.replaceChildren(element("p", {}, interrupted), again);
      outcome.scrollIntoView({ block: "nearest" });
    } else if (picked) {
      showPlot();
      outcome.replaceChildren(element("p", {}, "Watch the outlined plot…"), bar);
    } else {
      outcome.replaceChildren();
    }
    // Not on a button, so that the space bar still pauses.
    if (picked) outcome.focus({ preventScroll: true });
  };

  const show = () => {
    const screen = feed.state.facts.lesson_screen;
    if (!screen) return;
    const place = JSON.stringify([screen.title, screen.place, screen.ask, screen.choices]);
    if (place !== shown) {
      shown = place;
      title.textContent = screen.title;
      body.replaceChildren(...(screen.lessons ? list(screen.lessons) : step(screen)));
      el.scrollTop = 0;
      title.focus({ preventScroll: true });
      setTimeout(followPlot, OUTLINE_MS);
    }
    if (!screen.lessons) showOutcome(screen);
  };

  feed.on("draw", signal, () => {
    const { stop_at, generation } = feed.state.status ?? {};
    bar.value = stop_at ? bar.max - (stop_at - generation) : 0;
  });
  const close = iconButton("Close the lessons", "×", send("close"));
  el.append(element("header", {}, title, close), body);
  Object.assign(el, { role: "complementary", ariaLabel: "Lessons" });
  feed.on("packet", signal, ({ facts }) => facts?.lesson_screen && show());
  show();
}
