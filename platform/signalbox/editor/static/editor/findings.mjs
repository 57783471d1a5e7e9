// Has the server check the drawing, and shows each mistake on its element and in a list.
import { GROUPS } from "./drawing.mjs";
import { byId, fillIn, html, settings, words } from "./page.mjs";
import { describe, selectionOf } from "./selection.mjs";
import { sketchOf } from "./sketch.mjs";

// A pause in the work, after which the drawing is checked; and the wait after a failure.
const PAUSE_MS = 400;
const RETRY_MS = 10_000;
const MOST_LISTED = 50;

export class Findings {
  #editor;
  #findings = [];
  #asking = new AbortController();
  #timer;
  #isCurrent = false;

  constructor(editor) {
    this.#editor = editor;
  }

  // Selects the first mistake, if one is known, and says so.
  showFirstMistake() {
    const first = this.#isCurrent && this.#findings.find((each) => !each.warning);
    if (!first) return false;
    this.#editor.goTo(selectionOf(this.#editor.picture, first.group, first.id));
    this.#editor.refuse(first.message);
    return true;
  }

  check(afterMs = PAUSE_MS) {
    this.#isCurrent = false;
    this.#asking.abort();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#ask(), afterMs);
  }

  async #ask() {
    const { signal } = (this.#asking = new AbortController());
    const body = new FormData();
    body.set("sketch", JSON.stringify(sketchOf(this.#editor.draft.drawing)));
    // Each login changes the token, so the one that came with the page may be out of date.
    const headers = { "X-CSRFToken": document.cookie.match(/(?:^|; )csrftoken=(\w+)/)?.[1] ?? "" };
    try {
      const answer = await fetch(settings.checkUrl, { method: "POST", body, headers, signal, redirect: "manual" });
      this.#findings = (await answer.json()).findings;
      this.#isCurrent = true;
    } catch {
      if (signal.aborted) return;
      this.check(RETRY_MS);
    }
    byId("not-checked").hidden = this.#isCurrent;
    this.show();
  }

  show() {
    const { picture, selection } = this.#editor;
    const { drawing } = picture;
    const findings = this.#findings.filter(({ group, id }) => !GROUPS.includes(group) || drawing[group].has(id));
    const [mistakes, remarks] = [false, true].map((warning) => findings.filter((each) => each.warning === warning));
    const verdict = byId("verdict");
    const counted = mistakes.length ? fillIn(words.mistakes, { count: mistakes.length }) : words.noMistakes;
    verdict.textContent = this.#isCurrent ? counted : words.checking;
    verdict.toggleAttribute("data-wrong", mistakes.length > 0);
    verdict.hidden = byId("mistakes").hidden = !drawing.edges.size;
    byId("mistakes").replaceChildren(...mistakes.slice(0, MOST_LISTED).map((each) => this.#entry(each)));
    byId("remarks").hidden = !remarks.length;
    byId("remarks").querySelector("span").textContent = remarks.length;
    byId("remarks").querySelector("ul").replaceChildren(...remarks.slice(0, MOST_LISTED).map((each) => this.#entry(each)));

    const unknown = [...drawing.pieces.values()].filter((piece) => piece.length_m === null).length;
    byId("lengths").hidden = !unknown;
    byId("lengths").firstChild.textContent = fillIn(words.unknownLengths, { count: unknown });
    byId("checks").hidden = !drawing.edges.size && byId("undrawn").hidden;

    // A piece without a name of its own shows its mistake on its section.
    const wrong = new Set();
    for (const { group, id } of mistakes.filter((each) => GROUPS.includes(each.group))) {
      const part = drawing[group].get(id);
      const piece = !picture.elements.some((each) => each.part === part) && picture.pieces.find((each) => drawing.partOf(each) === part);
      wrong.add(piece ? drawing.sectionOf(piece) : part);
    }
    for (const { part, node } of picture.elements) node.dataset.health = wrong.has(part) ? "fault" : "";
    byId("board").repaint();
    const { parts } = describe(picture, selection);
    const own = findings.filter(({ group, id }) => parts[group.slice(0, -1)] === id && group);
    const notices = own.filter((each) => !each.warning).map((each) => html("p", { class: "notice fault" }, each.message));
    byId("own-findings").replaceChildren(...notices);
  }

  #entry({ message, group, id }) {
    const { picture } = this.#editor;
    const button = (text, action) => {
      const node = html("button", { type: "button", class: "small" }, text);
      node.addEventListener("click", action);
      return node;
    };
    if (GROUPS.includes(group)) {
      const selection = selectionOf(picture, group, id);
      return html("li", {}, button(describe(picture, selection).title, () => this.#editor.goTo(selection)), " ", message);
    }
    // A part that the editor cannot draw, such as a train of the timetable, can only be removed.
    const remove = () => {
      if (!this.#isCurrent) return;
      this.#editor.edit(({ site: { rest } }) => {
        if (Array.isArray(rest[group])) rest[group].splice(Number(id), 1);
        else delete rest[group][id];
      });
    };
    return html("li", {}, message, " ", group && button(words.remove, remove));
  }
}
