// The chart's page. The server draws every picture; this keeps the period, the cursors and the address.
import { followGestures } from "./chart_gestures.mjs";
import { savePng } from "./chart_png.mjs";

const byId = (id) => document.getElementById(id);
const iso = (time) => new Date(time).toISOString();
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const LETTERS = ["A", "B"];
const SNAP_PX = 8;
const SETTLE_MS = 120;
// The years that the server accepts.
const [EARLIEST, LATEST] = [Date.UTC(1900, 0, 2), Date.UTC(8999, 11, 31)];
const KEYS = {
  ArrowLeft: "earlier", ArrowRight: "later", "+": "in", "=": "in", "-": "out", a: "A", b: "B",
  ",": "previous", ".": "next", z: "between", Escape: "clear",
};

class Chart {
  #settings;
  #node = byId("chart");
  // The picture that is on the page, with the period and width that it was drawn for.
  #drawn = null;
  #active = 0;
  #timer = 0;
  #requests = {};
  #steps = Promise.resolve();
  #clock;

  constructor(settings) {
    this.#settings = settings;
    [this.start, this.end] = settings.period;
    this.cursors = settings.cursors;
    const shape = { timeZone: settings.zone, dateStyle: "short", timeStyle: "medium" };
    // Swedish writes dates as ISO 8601 does.
    this.#clock = new Intl.DateTimeFormat("sv-SE", shape);
    new ResizeObserver(() => {
      if (this.#node.clientWidth !== this.#drawn?.width) this.#drawSoon(this.#drawn ? SETTLE_MS : 0);
    }).observe(this.#node);
    this.measure();
  }

  get length() {
    return this.end - this.start;
  }

  // How far along the plot a place on the screen is, from 0 to 1.
  shareAt(clientX) {
    const plot = byId("plot").getBoundingClientRect();
    return (clientX - plot.x) / plot.width;
  }

  timeAt(clientX) {
    return this.start + clamp(this.shareAt(clientX), 0, 1) * this.length;
  }

  // Shows a period of this length, in which `time` lies this share of the way along.
  show(time, share, wanted) {
    const length = Math.round(clamp(wanted, ...this.#settings.lengths));
    this.start = Math.round(clamp(time - share * length, EARLIEST, LATEST - length));
    this.end = this.start + length;
    this.#preview();
    this.#placeCursors();
    this.#drawSoon(SETTLE_MS);
  }

  // Zooms about a cursor if one is in sight, since that is what is being looked at.
  zoomTo(length) {
    const seen = this.#cursorsInSight();
    const time = seen.length ? (seen[0] + seen.at(-1)) / 2 : this.start + this.length / 2;
    this.show(time, 0.5, length);
  }

  // Puts a cursor at a place on the screen, or on a change close to it in that lane.
  moveCursor(index, clientX, clientY) {
    if (!this.#drawn) return;
    const time = this.timeAt(clientX);
    const y = clientY - this.#node.getBoundingClientRect().y;
    const { lanes, left, right } = this.#drawn;
    const lane = lanes.find(({ top, bottom }) => top <= y && y < bottom);
    const snaps = lane ? lane.snaps : lanes.flatMap((each) => each.snaps);
    const [nearest] = snaps.toSorted((a, b) => Math.abs(a - time) - Math.abs(b - time));
    const isNear = Math.abs(nearest - time) <= (SNAP_PX * this.length) / (right - left);
    this.cursors[index] = isNear ? nearest : Math.round(time);
    this.#choose(index);
    this.#placeCursors();
  }

  // The first click places A and the second B. Later ones move the chosen cursor.
  click(clientX, clientY) {
    const isTaken = this.cursors[this.#active] !== null && this.cursors[1 - this.#active] === null;
    this.moveCursor(isTaken ? 1 - this.#active : this.#active, clientX, clientY);
    this.measure();
  }

  showBrief(time, length) {
    this.cursors = [time, time + length];
    this.show(time + length / 2, 0.5, Math.max(length * 20, 1000));
    this.measure();
  }

  point(clientX, clientY) {
    const label = byId("pointed");
    const share = this.shareAt(clientX);
    label.hidden = !this.#drawn || !(share >= 0 && share <= 1);
    if (label.hidden) return;
    const time = Math.round(this.timeAt(clientX));
    const fraction = this.length < 600_000 ? iso(time).slice(19, 23) : "";
    label.textContent = this.#clock.format(time) + fraction;
    label.style.left = `${share * 100}%`;
    label.style.top = `${clientY - this.#node.getBoundingClientRect().y - 28}px`;
    label.style.translate = share > 0.8 ? "calc(-100% - 8px)" : "8px";
  }

  nudge(direction) {
    const step = Math.max(1, Math.round(this.length / 1000));
    this.#setActive((this.cursors[this.#active] ?? this.start + this.length / 2) + direction * step);
  }

  act(name) {
    const middle = this.start + this.length / 2;
    const [a, b] = this.cursors;
    if (name === "earlier" || name === "later") this.show(middle, name === "later" ? 0 : 1, this.length);
    else if (name === "in" || name === "out") this.zoomTo(this.length * (name === "in" ? 1 / 3 : 3));
    else if (name === "between") this.show((a + b) / 2, 0.5, Math.abs(b - a) * 1.5);
    else if (name === "previous" || name === "next") this.#steps = this.#steps.then(() => this.#step(name));
    else if (name === "clear") {
      this.cursors = [null, null];
      this.#choose(0);
      this.measure();
    } else this.#steps = this.#steps.then(() => this.#choose(LETTERS.indexOf(name)));
  }

  async measure(step = {}) {
    this.#placeCursors();
    const answer = await this.#fetch("cursors", step);
    if (!answer) return;
    if (Object.keys(step).length) this.cursors = answer.cursors;
    byId("readout").innerHTML = answer.readout;
    byId("channels").innerHTML = answer.table;
    this.#placeCursors();
    this.#showAddress();
  }

  async #step(name) {
    await this.measure({ [name]: LETTERS[this.#active] });
    this.#bringIntoSight(this.cursors[this.#active]);
  }

  #setActive(time) {
    this.cursors[this.#active] = Math.round(time);
    this.#bringIntoSight(time);
    this.measure();
  }

  #bringIntoSight(time) {
    if (time !== null && (time < this.start || time > this.end)) this.show(time, 0.5, this.length);
  }

  #choose(index) {
    this.#active = index;
    for (const [own, letter] of LETTERS.entries()) {
      document.querySelector(`[data-do="${letter}"]`).ariaPressed = own === index;
    }
  }

  #cursorsInSight() {
    return this.cursors.filter((time) => time !== null && time >= this.start && time <= this.end);
  }

  #query(more = {}) {
    const query = new URLSearchParams(this.#settings.channels.map((key) => ["channel", key]));
    const moments = { from: this.start, to: this.end, a: this.cursors[0], b: this.cursors[1] };
    for (const [name, time] of Object.entries(moments)) if (time !== null) query.set(name, iso(time));
    for (const [name, value] of Object.entries(more)) query.set(name, value);
    return query;
  }

  // The answer, or nothing if it failed or a later request has taken its place.
  async #fetch(part, more) {
    this.#requests[part]?.abort();
    const { signal } = (this.#requests[part] = new AbortController());
    try {
      const address = `${this.#node.dataset[part]}?${this.#query(more)}`;
      const response = await fetch(address, { redirect: "error", signal });
      if (!response.ok) throw new Error(`${part}: ${response.status}`);
      const answer = await response.json();
      if (part === "picture") byId("trouble").hidden = true;
      return answer;
    } catch (error) {
      if (signal.aborted) return null;
      console.warn(error);
      byId("trouble").hidden = false;
      return null;
    }
  }

  #drawSoon(delay) {
    this.#node.ariaBusy = true;
    this.#requests.picture?.abort();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#draw(), delay);
  }

  async #draw() {
    const asked = { start: this.start, end: this.end, width: this.#node.clientWidth };
    const answer = await this.#fetch("picture", { width: asked.width });
    if (!answer) return;
    this.#drawn = { ...answer, ...asked };
    byId("picture").innerHTML = answer.svg;
    byId("preview").hidden = true;
    Object.assign(byId("plot").style, {
      left: `${answer.left}px`,
      width: `${answer.right - answer.left}px`,
      height: `${answer.lanes.at(-1).bottom}px`,
    });
    const fields = byId("choice").elements;
    [fields.from.value, fields.to.value] = answer.typed;
    const lengths = [...byId("length").options].map((option) => option.value * 1000);
    byId("length").selectedIndex = Math.max(lengths.indexOf(this.length), 0);
    this.#placeCursors();
    this.#showAddress();
    this.#node.ariaBusy = false;
  }

  // Until the new picture comes, a copy of the old one is moved and stretched into its place.
  #preview() {
    if (!this.#drawn) return;
    const { left, right, width, start, end } = this.#drawn;
    const preview = byId("preview");
    if (preview.hidden) preview.replaceChildren(byId("picture").firstChild.cloneNode(true));
    preview.hidden = false;
    const scale = (end - start) / this.length;
    const shift = ((start - this.start) / this.length) * (right - left) - left * scale;
    preview.firstChild.style.transform = `translateX(${shift}px) scaleX(${scale})`;
    preview.firstChild.style.clipPath = `inset(0 ${width - right}px 0 ${left}px)`;
  }

  #placeCursors() {
    const seen = this.#cursorsInSight();
    for (const [index, time] of this.cursors.entries()) {
      const line = this.#node.querySelector(`[data-cursor="${index}"]`);
      line.hidden = !this.#drawn || !seen.includes(time);
      line.style.left = `${(100 * (time - this.start)) / this.length}%`;
      line.classList.toggle("earlier", time < Math.max(...seen));
    }
    document.querySelector('[data-do="between"]').disabled = this.cursors.includes(null);
  }

  #showAddress() {
    const query = this.#query();
    history.replaceState(null, "", `?${query}`);
    for (const name of ["a", "b"]) byId("choice").elements[name].value = query.get(name) ?? "";
    const elements = new Set(this.#settings.channels.map((key) => key.split(":").slice(2).join(":")));
    const named = [...elements].filter(Boolean).map((name) => ["element", name]);
    const moment = this.#cursorsInSight()[0] ?? Math.round(this.start + this.length / 2);
    const parameters = {
      view: [...query],
      moment: [["at", iso(moment)], ...named],
      period: [["from", query.get("from")], ["to", query.get("to")], ...named],
    };
    for (const link of document.querySelectorAll("[data-for]")) {
      const own = [...new URLSearchParams(link.search)].filter(([name]) => ["site", "format"].includes(name));
      link.search = new URLSearchParams([...own, ...parameters[link.dataset.for]]);
    }
  }
}

function followKeys(chart) {
  document.addEventListener("keydown", (event) => {
    if (event.target.matches("input, select") || event.ctrlKey || event.metaKey || event.altKey) return;
    const name = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
    if (!name || (name === "between" && chart.cursors.includes(null))) return;
    // Escape also closes a menu, and should then do only that.
    if (name === "clear" && event.target.closest(".menu")) return;
    event.preventDefault();
    if (event.shiftKey && event.key.startsWith("Arrow")) chart.nudge(name === "later" ? 1 : -1);
    else chart.act(name);
  });
}

async function copyAddress(event) {
  // Without a clipboard, which needs HTTPS away from this machine, it is an ordinary link.
  if (!navigator.clipboard) return;
  event.preventDefault();
  const link = event.currentTarget;
  link.dataset.label ??= link.textContent;
  await navigator.clipboard.writeText(link.href).catch(() => location.assign(link.href));
  link.textContent = link.dataset.copied;
  setTimeout(() => (link.textContent = link.dataset.label), 1500);
}

if (byId("chart")) {
  const chart = new Chart(JSON.parse(byId("settings").textContent));
  followGestures(byId("chart"), chart);
  followKeys(chart);
  for (const button of document.querySelectorAll("[data-do]")) {
    button.addEventListener("click", () => chart.act(button.dataset.do));
  }
  byId("length").addEventListener("change", ({ target }) => {
    if (target.value) chart.zoomTo(target.value * 1000);
  });
  byId("share").addEventListener("click", copyAddress);
  byId("save-png").addEventListener("click", () =>
    savePng(byId("save-svg").href).catch(() => (byId("trouble").hidden = false)),
  );
}
