// The scrubber and the timing chart: one period, its faults, and the traces of chosen elements.
"use strict";

const TICK_STEPS_S = [1, 2, 5, 10, 30, 60, 300, 900, 1800, 3600, 10_800, 21_600, 86_400, 432_000];
const RESTING = ["clear", "normal", "on", "stop", "free", "open", "central"];
const TONES = {
  red: ["occupied", "lost", "trailed", "dark"],
  amber: ["moving", "setting", "releasing", "warning", "lowering", "raising", "call_on"],
};

const LETTER_PX = 6;

function abridged(label, letters) {
  const fitting = [label, label.split(",")[0]].find((text) => text.length <= letters);
  return fitting ?? (letters > 4 ? `${label.slice(0, letters - 1)}…` : "");
}

class Timeline {
  start = 0;
  end = 0;
  names = [...settings.elements];
  #history;
  #onTrouble;
  #overview = null;
  #asked = 0;
  #widthPx = 0;
  // Nothing that is drawn reaches beyond the time at which it was fetched.
  #present = Infinity;

  constructor(history, { onSeek, onNames, onTrouble }) {
    [this.#history, this.#onTrouble, this.onNames] = [history, onTrouble, onNames];
    byId("scrubber").addEventListener("input", ({ target }) => {
      onSeek(this.start + target.valueAsNumber);
    });
    byId("traces").addEventListener("click", ({ target, clientX }) => {
      const lane = target.closest(".trace > svg")?.getBoundingClientRect();
      if (lane) onSeek(this.start + ((clientX - lane.x) / lane.width) * this.length);
      if (target.matches("button")) this.toggle(target.value);
    });
    byId("add-trace").addEventListener("submit", (event) => {
      event.preventDefault();
      const input = event.target.elements.name;
      if (input.value && !this.names.includes(input.value)) this.toggle(input.value);
      input.value = "";
    });
    // How much of a label fits depends on the width.
    addEventListener("resize", () => {
      if (this.#overview && byId("marks").clientWidth !== this.#widthPx) this.#draw();
    });
  }

  get length() {
    return byId("period").value * 1000;
  }

  toggle(name) {
    const others = this.names.filter((each) => each !== name);
    this.names = others.length < this.names.length ? others : [...others, name];
    this.names = this.names.slice(-settings.mostTraces);
    this.onNames();
    this.#load();
  }

  // Moves the period so that `time` lies this share of the way along it.
  placeAround(time, share = 0.5) {
    this.start = Math.round(time - share * this.length);
    this.end = this.start + this.length;
    byId("scrubber").max = this.length;
    this.#load();
  }

  follow(time) {
    if (time < this.start || time > this.end) {
      const justPast = time > this.end && time < this.end + this.length / 10;
      this.placeAround(time, justPast ? 0.1 : 0.5);
    } else if (time > this.#present) this.#load();
    byId("scrubber").value = time - this.start;
    byId("scrubber").ariaValueText = siteTime.text(time);
    furnish(byId("cursor"), { x1: this.#x(time), x2: this.#x(time) }, []);
  }

  // When the nearest fault of the period began, after `time` (1) or before it (-1).
  faultFrom(time, direction) {
    const faults = this.#overview?.faults ?? [];
    const starts = faults.map(({ start }) => start).filter((start) => start >= this.start);
    return direction > 0 ? starts.find((at) => at > time) : starts.findLast((at) => at < time);
  }

  async #load() {
    const asked = ++this.#asked;
    this.#present = Infinity;
    try {
      const overview = await this.#history.overview(this.start, this.end, this.names);
      if (asked !== this.#asked) return;
      [this.#overview, this.#present] = [overview, overview.present];
      this.#draw();
    } catch (error) {
      this.#onTrouble(error);
    }
  }

  #draw() {
    const loaded = this.names.filter((name) => lookUp(this.#overview.traces, name));
    this.#widthPx = byId("marks").clientWidth;
    this.#drawMarks(this.#overview);
    byId("traces").replaceChildren(...loaded.map((name) => this.#trace(name, this.#overview)));
  }

  #x(time) {
    return `${(100 * (clamp(time, this.start, this.end) - this.start)) / this.length}%`;
  }

  // A box from one time to another, with as much of its label as fits.
  #span(start, end, classes, label, y, height) {
    end = Math.min(end, this.#present);
    if (end < Math.max(start, this.start) || start > this.end) return "";
    const width = parseFloat(this.#x(end)) - parseFloat(this.#x(start));
    const box = svg("rect", { y, height, width: "100%" });
    const letters = Math.floor(((width / 100) * this.#widthPx - 6) / LETTER_PX);
    const shown = classes.startsWith("mark") ? "" : abridged(label, letters);
    const text = shown && svg("text", { x: 4, y: 15 }, shown);
    const place = { x: this.#x(start), width: `${Math.max(width, 0.15)}%`, class: classes };
    return svg("svg", place, svg("title", {}, label), box, text);
  }

  #drawMarks({ faults, faultsUntil, gaps }) {
    const lane = svg(
      "svg",
      { y: 17, height: 22 },
      svg("rect", { class: "groove", width: "100%", height: "100%" }),
      ...gaps.map(({ start, end }) => this.#span(start, end, "gap", words.unobserved, 0, 22)),
      ...faults.map((fault) => this.#faultMark(fault)),
      this.#beyond(faultsUntil),
    );
    byId("marks").replaceChildren(lane, ...this.#ticks());
  }

  #faultMark(fault) {
    const severity = severityAt(fault, Infinity);
    const [y, shape] = severity === "fault" ? [0, "M-6 0H6L1 8V22H-1V8Z"] : [19, "M0 11L6 22H-6Z"];
    const label = `${fault.element ?? ""} ${fault.name}`;
    const mark = this.#span(fault.start, fault.end ?? Infinity, `mark ${severity}`, label, y, 3);
    if (mark && fault.start >= this.start) mark.append(svg("path", { d: shape }));
    return mark;
  }

  #beyond(until) {
    return until < this.end ? this.#span(until, this.end, "gap", words.tooMany, 1, 22) : "";
  }

  #ticks() {
    const step = 1000 * TICK_STEPS_S.find((seconds) => seconds * 7000 >= this.length);
    const offset = siteTime.offsetMs(this.start);
    const [from, to] = step >= DAY_MS ? [0, 10] : step >= 60_000 ? [11, 16] : [11, 19];
    const ticks = [];
    for (let n = Math.ceil((this.start + offset) / step); n * step - offset < this.end; n++) {
      const time = n * step - offset;
      const x = this.#x(time);
      const line = svg("line", { class: "tick", x1: x, x2: x, y1: 2, y2: 17 });
      const text = siteTime.text(time, from, to);
      const roomPx = ((this.end - time) / this.length) * this.#widthPx;
      const label = roomPx > (text.length + 1) * LETTER_PX && svg("text", { x, dx: 3, y: 12 }, text);
      ticks.push(svg("g", { class: n % 2 ? "minor" : null }, line, label));
    }
    return ticks;
  }

  #trace(name, overview) {
    const { states, until } = lookUp(overview.traces, name);
    const faults = overview.faults.filter(({ element }) => element === name);
    const gaps = overview.gaps.filter(({ elements }) => elements.includes(name));
    const faultSpan = (fault) => {
      const severity = severityAt(fault, Infinity);
      const span = [fault.start, fault.end ?? Infinity];
      const label = `${words.severities[severity]}: ${fault.name}`;
      // An element that reports nothing but faults has the whole lane for them.
      if (states.length) return this.#span(...span, `mark ${severity}`, label, 21, 4);
      return this.#span(...span, `state ${severity === "fault" ? "red" : "amber"}`, label, 2, 19);
    };
    const lane = svg(
      "svg",
      {},
      states[0]?.time > this.start && this.#span(this.start, states[0].time, "gap", words.unknown, 2, 19),
      ...this.#stateSpans(states, until),
      ...gaps.map(({ start, end }) => this.#span(start, end, "gap", words.unobserved, 1, 22)),
      ...faults.map(faultSpan),
      this.#beyond(until),
    );
    const label = fillIn(words.remove, { name });
    const remove = html("button", { class: "no-print", value: name, "aria-label": label }, "×");
    const heading = html("div", {}, linked("element", name, { title: name }, name), remove);
    return html("div", { class: "trace", "data-trace": name }, heading, lane);
  }

  #stateSpans(states, until) {
    const looks = states.map(({ kind, data, time }) => {
      const resting = RESTING.includes(data.state) && !(kind === "signal" && data.state === "clear");
      const tone = Object.keys(TONES).find((each) => TONES[each].includes(data.state));
      const usual = ["signal", "route", "crossing"].includes(kind) ? "green" : "";
      const held = Boolean(data.locked) && !["signal", "route"].includes(kind);
      const label = stateName(kind, data.state) + (held ? `, ${words.locked}` : "");
      const classes = `state ${resting ? "resting" : (tone ?? usual)} ${held ? "held" : ""}`;
      return { time, label, classes, box: resting ? [held ? 17 : 19, held ? 4 : 2] : [2, 19] };
    });
    return looks
      .filter((look, index) => look.label !== looks[index - 1]?.label)
      .map(({ time, label, classes, box }, index, changes) =>
        this.#span(time, changes[index + 1]?.time ?? until, classes, label, ...box),
      );
  }
}
