// Shows a picture on the track diagram, by setting the data attributes that diagram.css draws.
"use strict";

// These have a name on the diagram, but need not ever report a state.
const STATELESS = ["end", "group"];
// Where a crossing's log tells nothing of its lights.
const USUAL_LIGHTS = { open: "dark", unknown: "dark" };

class Diagram {
  #frame = byId("frame");
  #view = byId("board");
  #elements = new Map();
  #strokes = [];
  #berths = [];

  constructor(onChoose) {
    const choose = (event) => {
      const element = event.target.closest(".element")?.dataset;
      if (element) onChoose(element.element, element.kind, event);
    };
    // The second click of a double click would be taken for a new choice.
    this.#frame.addEventListener("click", (event) => event.detail < 2 && choose(event));
    this.#frame.addEventListener("keydown", (event) => event.key === "Enter" && choose(event));
  }

  // Empty markup stands for a site without a layout.
  load(markup) {
    const parsed = markup && new DOMParser().parseFromString(markup, "image/svg+xml");
    this.#view.hidden = !parsed;
    this.#view.load(parsed ? document.adoptNode(parsed.documentElement) : null);
    const all = (selector) => [...this.#frame.querySelectorAll(selector)];
    this.#elements = new Map(all(".element").map((node) => [node.dataset.element, node]));
    this.#berths = [...all(".train:not(.cramped)"), ...all(".train.cramped")];
    this.#strokes = all("[data-needs]").map((node) => ({
      node,
      needs: JSON.parse(node.dataset.needs),
      blade: JSON.parse(node.dataset.blade ?? "null"),
    }));
    for (const node of this.#elements.values()) furnish(node, { tabindex: 0, role: "button" }, []);
    this.#listStations(all(".station"));
  }

  paint(picture) {
    const routes = picture.routes.filter(({ element }) => picture.dataOf(element));
    const stageFrom = new Map(routes.map((route) => [startOf(route), route.data.state]));
    for (const [name, node] of this.#elements) {
      const { kind } = node.dataset;
      const stateless = STATELESS.includes(kind) && !picture.states.has(name);
      const data = picture.dataOf(name) ?? (stateless ? {} : { state: "unknown" });
      const attributes = {
        state: data.state,
        locked: Boolean(data.locked),
        blocked: Boolean(data.blocked),
        local: Boolean(data.local) || data.state === "local",
        announced: Boolean(data.announced),
        obstacle: Boolean(data.obstacle),
        consent: data.consent,
        lights: kind === "crossing" && (data.lights ?? USUAL_LIGHTS[data.state] ?? "flashing_red"),
        route: stageFrom.get(name),
        health: picture.health.get(name),
      };
      for (const [key, value] of Object.entries(attributes)) setAttribute(node, `data-${key}`, value);
      const title = `${kindName(kind)} ${name}${stateless ? "" : `: ${picture.describe(name)}`}`;
      if (node.firstChild.textContent !== title) node.firstChild.textContent = title;
      if (kind === "line") this.#paintArrows(node, data);
    }
    this.#paintLies(picture);
    this.#paintTrains(picture);
    this.#view.repaint();
  }

  // Marks the named elements with `data-<mark>`, and no others.
  mark(mark, names) {
    for (const [name, node] of this.#elements) {
      setAttribute(node, `data-${mark}`, names.includes(name));
    }
  }

  // Scrolls to the first of these that is drawn, unless it is well in sight.
  reveal(...names) {
    const field = names.map((name) => this.#elements.get(name)).find(Boolean)?.querySelector(".name");
    if (field) this.#view.reveal(field);
  }

  // A leg is idle when its point lies the other way. A point that lies nowhere may lead anywhere.
  #paintLies(picture) {
    const liesOf = (point) => picture.dataOf(point)?.state;
    const liesAgainst = ([point, lie]) => liesOf(point) === (lie === "normal" ? "reverse" : "normal");
    for (const { node, needs, blade } of this.#strokes) {
      setAttribute(node, "data-idle", needs.some(liesAgainst));
      setAttribute(node, "data-open", blade !== null && liesOf(blade[0]) !== blade[1]);
    }
  }

  #paintArrows(node, data) {
    for (const arrow of node.querySelectorAll(".arrow")) {
      setAttribute(arrow, "data-set", arrow.dataset.toward === data.toward);
    }
  }

  // There is little room for a number over points, so it stands there only if nowhere else.
  #paintTrains(picture) {
    const shown = new Set();
    for (const berth of this.#berths) {
      const train = String(picture.dataOf(berth.dataset.trainOn)?.train ?? "").slice(0, 16);
      const number = shown.has(train) && berth.matches(".cramped") ? "" : train;
      shown.add(train);
      if (berth.textContent === number) continue;
      const width = number.length * 8 + 10;
      const plate = svg("rect", { x: -width / 2, y: -9, width, height: 18, rx: 3 });
      berth.firstChild.replaceChildren(...(number ? [plate, svg("text", { y: 4.5 }, number)] : []));
    }
  }

  #listStations(titles) {
    const buttons = titles.map((title) => {
      const button = html("button", { type: "button", class: "small" }, title.dataset.station);
      button.addEventListener("click", () => this.#view.centre(title, 0.12));
      return button;
    });
    byId("stations").replaceChildren(...(buttons.length > 1 ? buttons : []));
  }
}

// Equipment of other makes may name a route without saying where it starts.
const startOf = (route) => route.data.start ?? route.element.split("-")[0];
