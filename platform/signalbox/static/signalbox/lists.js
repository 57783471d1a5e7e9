// The lists beside the diagram: routes and lines, open faults, and events.
"use strict";

const shownIn = new WeakMap();

// Leaves a list alone while its content is the same, so that links can be clicked during play.
function refill(list, content, rowsOf) {
  const key = JSON.stringify(content);
  if (shownIn.get(list) === key) return;
  shownIn.set(list, key);
  list.replaceChildren(...rowsOf(content));
}

const severityBadge = (severity) =>
  html("span", { class: `badge ${severity}` }, words.severities[severity]);

function showRoutes(picture) {
  const chips = [...picture.routes, ...picture.ofKind("line")].map(({ element }) => ({
    element,
    state: picture.dataOf(element)?.state ?? "unknown",
    text: picture.dataOf(element) ? picture.describe(element) : words.unobserved,
  }));
  const chip = ({ element, state, text }) =>
    html("li", { "data-state": state }, html("b", {}, element), " ", text);
  // Equipment that reports no routes may well have one set.
  const noRoutes = picture.ofKind("route").length ? words.noRoutes : "";
  const remark = picture.unobserved.size ? words.unobserved : noRoutes;
  refill(byId("routes"), [chips, remark], () =>
    chips.length ? chips.map(chip) : [html("li", {}, remark)],
  );
}

function showFaults(picture) {
  const row = ({ position, element, name, severity, start }) =>
    html(
      "li",
      {},
      severityBadge(severity),
      linked("event", position, { class: "what" }, element && element !== name && `${element}: `, name),
      html("time", {}, siteTime.text(start, 0, 19)),
    );
  refill(byId("faults"), picture.faults, (faults) => faults.map(row).reverse());
}

// Rows for events, with a heading wherever the day changes.
function eventRows(events, attributesOf = () => ({})) {
  let day = null;
  return events.flatMap((event, index) => {
    const time = siteTime.text(event.time);
    const heading = day === (day = time.slice(0, 10)) ? [] : [html("li", { class: "day" }, day)];
    const row = html(
      "li",
      { "data-tone": event.tone, ...attributesOf(index) },
      linked("event", event.position, {}, html("time", {}, time.slice(11))),
      lookUp(words.severities, event.tone) && severityBadge(event.tone),
      html("span", { class: "what" }, event.text),
      event.actor && html("span", { class: "muted" }, event.actor),
      event.why && html("button", { type: "button", class: "small why no-print" }, words.why),
    );
    return [...heading, row];
  });
}

// The answer to "Why?". Each step leads to its moment.
function showExplanation({ sentence, remarks, steps }, onSeek) {
  const row = ({ time, text, after }) => {
    const go = html("button", { type: "button", class: "small" }, html("time", {}, siteTime.text(time, 11)));
    go.addEventListener("click", () => onSeek(time));
    return html("li", {}, go, html("span", { class: "what" }, text), html("span", { class: "muted" }, after));
  };
  byId("why-sentence").textContent = sentence;
  byId("why-remarks").textContent = remarks;
  byId("why-steps").replaceChildren(...steps.map(row));
  byId("why").hidden = false;
  byId("why").scrollIntoView({ block: "nearest" });
}

// Replay's event list. It holds only the rows near the clock, as a reel may have thousands.
class FollowingList {
  static ROWS_EACH_WAY = 80;
  #list = byId("events");
  #events = null;
  #first = 0;
  #applied = null;

  constructor(onChoose, onWhy) {
    this.#list.addEventListener("click", ({ target }) => {
      const row = target.closest("[data-index]");
      if (!row || target.closest("a")) return;
      if (target.closest(".why")) onWhy(this.#events[row.dataset.index]);
      onChoose(Number(row.dataset.index));
    });
  }

  // `applied` counts the events that have happened by the clock.
  show(events, applied) {
    if (events === this.#events && applied === this.#applied) return;
    const reach = FollowingList.ROWS_EACH_WAY;
    const first = Math.max(applied - reach, 0);
    // Near the reel's start `first` stops at 0, however far back the clock goes.
    const hasMoved = first === 0 ? this.#first > 0 : Math.abs(first - this.#first) > reach / 2;
    if (events !== this.#events || hasMoved) {
      const near = events.slice(first, first + 2 * reach);
      this.#list.replaceChildren(...eventRows(near, (index) => ({ "data-index": first + index })));
      this.#first = first;
    }
    [this.#events, this.#applied] = [events, applied];
    for (const row of this.#list.querySelectorAll("[data-index]")) {
      const ahead = Number(row.dataset.index) - (applied - 1);
      setAttribute(row, "aria-current", ahead === 0 && "true");
      setAttribute(row, "data-future", ahead > 0);
    }
    this.recentre();
  }

  recentre() {
    const current = this.#list.querySelector("[aria-current]");
    const spare = current ? this.#list.clientHeight - current.offsetHeight : 0;
    this.#list.scrollTop = (current?.offsetTop ?? 0) - spare / 2;
  }
}
