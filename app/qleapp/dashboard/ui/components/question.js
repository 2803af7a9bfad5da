import { ask, bar, invitation, onFacts } from "qle/classroom";
import { button, element, lifetime, showText } from "qle/dom";
import { feedFor } from "qle/feed";
import { prose } from "qle/math";
import { ignoreDoubleClicks } from "qle/pointers";

/** @typedef {import("qle/feed").Feed} Feed */

const OWN_RUN =
  "Choose settings and a plot against time under My run. Send them as they are, " +
  "or run them as a class, with a seed for each student.";

/**
 * Returns the parts of a step, and a function that shows its votes.
 * @param {Feed} feed
 * @param {any} question
 */
function step(feed, { place, title, ask: text, choices, answer, explain }) {
  const [asked, explained] = [prose(feed, text), prose(feed, explain)];
  const [bars, total] = [
    element("ul", { className: "votes" }),
    element("span", { role: "status" }),
  ];
  const isRevealed = () => Boolean(feed.state.facts.class_votes?.counts);
  const reveal = button("", () => ask(feed, "reveal", { is_revealed: !isRevealed() }), "reveal");
  const toggle = () => {
    [asked.hidden, explained.hidden] = [explained.hidden, asked.hidden];
    showVotes();
  };
  const solve = button("", toggle, "solve");
  const labels = choices.map((/** @type {string} */ html) => prose(feed, html, "span"));
  const showVotes = () => {
    const { class_votes: votes, class_present: present } = feed.state.facts;
    const rows = labels.map((/** @type {Node} */ label, /** @type {number} */ index) => {
      const count = votes.counts?.[index];
      const row = bar(count / votes.total || 0, label, `${count ?? ""}`);
      row.classList.toggle("right", !explained.hidden && index + 1 === answer);
      return row;
    });
    bars.replaceChildren(...rows);
    // The bars also count those who have answered and left.
    const gone = votes.total - votes.present;
    total.textContent = `${votes.present} of ${present} answered${gone ? `, and ${gone} who left` : ""}`;
    showText(reveal, choices.length ? (votes.counts ? "Hide" : "Reveal") : "");
    reveal.classList.toggle("primary", !votes.counts);
    solve.textContent = explained.hidden ? "Explain" : "Question";
  };
  explained.hidden = true;
  const heading = element("h2", {}, title, element("span", { className: "hint" }, place));
  const row = element("div", { className: "row" }, total, reveal, solve);
  const parts = [element("div", {}, heading, asked, explained), element("div", {}, bars, row)];
  return { parts, showVotes };
}

/** @param {Component} component */
export function render({ model, el }) {
  const [feed, signal] = [feedFor(model.options.feed), lifetime(model)];
  const section = element("section", { ariaLabel: "What the class is asked", tabIndex: 0 });
  let [shown, showVotes] = ["", () => {}];
  onFacts(feed, signal, /^class_(question|votes|present|bookmark)|^parameters/, (facts) => {
    const { class_question: question, class_bookmark: bookmark } = facts;
    const now = JSON.stringify([bookmark.shown, question ?? facts.parameters]);
    if (now !== shown) {
      [shown, showVotes] = [now, () => {}];
      section.className = question ? "step" : "";
      if (question) {
        const made = step(feed, question);
        section.replaceChildren(...made.parts);
        showVotes = made.showVotes;
      } else if (bookmark.shown === "own") {
        section.replaceChildren(
          element("h2", {}, "My own settings"),
          element("p", {}, facts.parameters),
          element("p", { className: "hint" }, OWN_RUN),
        );
      } else {
        section.replaceChildren(invitation(facts.class_invitation));
      }
    }
    showVotes();
  });
  ignoreDoubleClicks(el);
  el.className = "";
  el.append(section);
}
