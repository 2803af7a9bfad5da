import { button, element, findDeep, iconButton, lifetime, shellAround, showText } from "qle/dom";
import { feedFor } from "qle/feed";
import { linkedProse } from "qle/glossary";
import { prose } from "qle/math";
import { ignoreDoubleClicks } from "qle/pointers";
import { recall, remember } from "qle/storage";

// The outline comes in a message of its own.
const OUTLINE_MS = 400;
const COUNTED = "Your first answer is counted, without your name.";

/** @returns {string[]} the steps that this browser has seen explained, as `lesson/step` */
function finished() {
  const kept = recall("localStorage", "qle-finished");
  return Array.isArray(kept) ? kept : [];
}

/** @param {{lesson: string, step: number}} screen */
function finish({ lesson, step }) {
  remember("localStorage", "qle-finished", [...new Set([...finished(), `${lesson}/${step}`])]);
}

/** @param {{name: string, steps: number}} lesson */
function tick({ name, steps }) {
  const seen = finished();
  const all = Array.from({ length: steps }, (_, index) => `${name}/${index + 1}`);
  const count = all.filter((step) => seen.includes(step)).length;
  const isDone = count === steps;
  const words = isDone ? "✓ Done" : `${count} of ${steps}`;
  return count ? element("span", { className: isDone ? "tick done" : "tick" }, words) : "";
}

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
  const toList = button("All lessons", send("list"));
  const close = iconButton("Close the lessons", "×", send("close"));
  // The keyboard goes back to the button that it came from. A click counts its presses in `detail`.
  close.addEventListener("click", ({ detail }) => {
    const opener = findDeep(shellAround(el), ".lessons")?.shadowRoot?.querySelector("button");
    if (!detail) opener?.focus();
  });
  const counted = element("p", { className: "hint" });
  const watch = element("p");

  // On a phone the lesson follows its plot down the page, and the outcome comes first in it.
  const isStacked = () => innerWidth < 900;
  const showPlot = () => {
    const target = findDeep(shellAround(el), ".pointed") ?? (isStacked() ? el : null);
    target?.scrollIntoView({ block: isStacked() ? "start" : "nearest" });
    // Until it is answered, the question comes before the plot that it is about.
    const question = body.querySelector(":scope:not(.picked) > .asked");
    for (const part of [question, question?.firstElementChild]) {
      part?.scrollIntoView({ block: "nearest" });
    }
  };
  const showOutcomeText = () => isStacked() || outcome.scrollIntoView({ block: "nearest" });

  // Plots take their height late on a slow phone, so follow the layout until the student acts.
  const growth = new ResizeObserver(showPlot);
  const followPlot = () => {
    showPlot();
    for (const part of [shellAround(el), body]) growth.observe(part);
  };
  const signal = lifetime(model);
  signal.addEventListener("abort", () => growth.disconnect());
  for (const act of ["pointerdown", "wheel", "keydown"]) {
    addEventListener(act, () => growth.disconnect(), { capture: true, passive: true, signal });
  }

  // The panel and its screen come over different sockets. If the screen is first, its title cannot
  // take the focus until the panel appears.
  let titleAwaitsFocus = false;
  const focusTitle = () => {
    if (!titleAwaitsFocus || !title.offsetHeight) return;
    titleAwaitsFocus = false;
    title.focus({ preventScroll: true });
  };
  const appearance = new ResizeObserver(focusTitle);
  appearance.observe(title);
  signal.addEventListener("abort", () => appearance.disconnect());

  /** @param {{name: string, title: string, summary: string, steps: number}[]} lessons */
  const list = (lessons) =>
    lessons.map((lesson, index) => {
      const entry = button(`${index + 1}. ${lesson.title}`, send({ open: index }), "choice");
      entry.prepend(tick(lesson));
      entry.append(element("small", {}, lesson.summary));
      return entry;
    });

  /** @param {any} screen */
  const step = (screen) => {
    choices = screen.choices.map((/** @type {string} */ html, /** @type {number} */ index) => {
      const choice = button("", send({ pick: index + 1 }), "choice");
      choice.append(prose(feed, html, "span"));
      return choice;
    });
    onward = button(screen.onward, send("next"));
    return [
      element("p", { className: "hint" }, screen.place),
      element("h3", {}, screen.heading),
      element("div", { className: "asked" }, linkedProse(feed, screen.ask), ...choices),
      counted,
      outcome,
      element("div", { className: "row" }, toList, onward),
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
    body.className = picked ? "picked" : "";
    bar.max = generations ?? 1;
    if (explain) {
      const words =
        verdict && element("p", {}, element("strong", {}, prose(feed, verdict, "span")));
      outcome.replaceChildren(words, linkedProse(feed, explain));
      showOutcomeText();
    } else if (interrupted) {
      const again = button("Run the step again", send("again"), "primary");
      outcome.replaceChildren(element("p", {}, interrupted), again);
      showOutcomeText();
    } else if (picked) {
      followPlot();
      outcome.replaceChildren(watch, bar);
    } else {
      outcome.replaceChildren();
    }
    // Not on a button, so that the space bar still pauses.
    if (picked) outcome.focus({ preventScroll: true });
  };

  const show = () => {
    const screen = feed.state.facts.lesson_screen;
    if (!screen) {
      shown = "";
      return;
    }
    const place = JSON.stringify([screen.title, screen.place, screen.ask, screen.choices]);
    if (place !== shown) {
      shown = place;
      title.textContent = screen.title;
      body.replaceChildren(...(screen.lessons ? list(screen.lessons) : step(screen)));
      el.scrollTop = 0;
      titleAwaitsFocus = true;
      focusTitle();
      setTimeout(followPlot, OUTLINE_MS);
    }
    if (screen.lessons) body.className = "";
    else showOutcome(screen);
    if (screen.explain) finish(screen);
  };

  const followClass = () => {
    const { class_role, class_is_led, class_is_paused } = feed.state.facts;
    const isStudent = class_role === "student";
    for (const each of [toList, onward, close]) {
      if (each.hidden !== (isStudent && class_is_led)) each.hidden = isStudent && class_is_led;
    }
    showText(counted, isStudent ? COUNTED : "");
    const waits = isStudent && class_is_paused;
    showText(watch, waits ? "It runs when your teacher says so." : "Watch the outlined plot…");
  };

  feed.on("draw", signal, () => {
    const { stop_at, generation } = feed.state.status ?? {};
    bar.value = stop_at ? bar.max - (stop_at - generation) : 0;
    followClass();
  });
  ignoreDoubleClicks(el);
  el.append(element("header", {}, title, close), body);
  Object.assign(el, { role: "complementary", ariaLabel: "Lessons" });
  feed.on("packet", signal, ({ facts }) => facts?.lesson_screen !== undefined && show());
  show();
}
