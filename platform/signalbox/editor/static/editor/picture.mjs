// Draws a drawing with the symbols and sizes of the finished diagram (interlocking/drawing).
import { endFinder, isWorked } from "./drawing.mjs";
import { between, dot, heading, least, length, pairs, plus, poseAt, poseAtEnd, rightOf, UNIT_PX } from "./geometry.mjs";
import { settings, svg } from "./page.mjs";

const units = (pixels) => pixels / UNIT_PX;
const px = (value) => Number((value * UNIT_PX).toFixed(1));
const SIGNAL_LENGTH = units(42);
const SIGNAL_OFFSET = units(19);
const SIGNAL_GAP = units(14);
const NAME_HEIGHT = units(16);
const ROW = units(6);

const SYMBOLS = new Map(
  Object.entries(settings.symbols).map(([name, markup]) => {
    const group = `<g xmlns="http://www.w3.org/2000/svg">${markup}</g>`;
    return [name, document.adoptNode(new DOMParser().parseFromString(group, "image/svg+xml").documentElement)];
  }),
);

export const pathData = (line) => `M${line.map(({ x, y }) => `${px(x)} ${px(y)}`).join("L")}`;
export const stroke = (line, look = "") => svg("g", { class: `stroke ${look}` }, svg("path", { class: "rail", d: pathData(line) }));
const step = (pose, ahead, right = 0) => plus(plus(pose, pose.heading, ahead), rightOf(pose.heading), right);
const shortened = (name) => (name.length > 18 ? `${name.slice(0, 8)}…${name.slice(-9)}` : name || "?");
const nameWidth = (name) => units(shortened(name).length * 7.9 + 6);
const signalRoom = ({ name }) => SIGNAL_LENGTH + nameWidth(name) + units(8);

export function at(pose, node) {
  const angle = pose.heading ? Math.round((Math.atan2(pose.heading.y, pose.heading.x) * 180) / Math.PI) : 0;
  node.setAttribute("transform", `translate(${px(pose.x)} ${px(pose.y)}) rotate(${angle})`);
  return node;
}

export const symbol = (name, pose) => at(pose, SYMBOLS.get(name).cloneNode(true));
// A signal stands on the right of its track.
export const signalPose = (pose) => ({ ...step(pose, 0, SIGNAL_OFFSET), heading: pose.heading });

// The line of a road through the spots where it meets its tracks.
export function roadLine(drawing, spots) {
  const across = rightOf(heading(...drawing.segment(drawing.edgeNear(spots[0], Infinity))));
  const ordered = spots.toSorted((a, b) => dot(a, across) - dot(b, across));
  return [plus(ordered[0], across, -units(52)), ...ordered, plus(ordered.at(-1), across, units(52))];
}

// `nodes` are its SVG. `elements` has { group, part, kind, node, spot, selection } for each, and
// `targets` has { centre, width, height, selection } for each name and symbol that can be clicked.
export class Picture {
  elements = [];
  targets = [];
  // For each thin row of the picture, the spans of x that are covered.
  #covered = new Map();
  #naming = [];

  constructor(drawing) {
    this.drawing = drawing;
    this.pieces = drawing.layOut();
    this.endAt = endFinder(this.pieces);
    const crossings = [...drawing.crossings.values()].map((crossing) => this.#crossing(crossing));
    const others = [...this.#signals(), ...this.#points(), ...this.#derailers()];
    this.nodes = [...crossings, ...this.#sections(), svg("g", {}, ...this.#marks()), ...others];
    // Names go where there is room once all else is drawn, and those of sections last.
    for (const name of this.#naming) name();
  }

  #element(group, kind, part, selection, spot, choices, ...children) {
    const attributes = { class: `element ${kind}`, "data-element": part.name, "data-kind": kind, "data-unnamed": part.unnamed };
    const node = svg("g", attributes, ...children);
    this.elements.push({ group, part, kind, node, spot, selection });
    this.#naming.push(() => node.append(this.#name(part.name, selection, choices(nameWidth(part.name) / 2), spot)));
    return node;
  }

  #name(name, selection, choices, near) {
    const width = nameWidth(name);
    const around = [0.5, 1, 1.5].flatMap((rise) =>
      [0, -0.5, 0.5, -1, 1].flatMap((shift) => [-rise, rise].map((y) => plus(near, { x: shift * (width + 0.4), y }))),
    );
    const isFree = ({ x, y }) => {
      const isInTheWay = ([left, right]) => left < x + width / 2 && x - width / 2 < right;
      return !rowsAround(y, NAME_HEIGHT - ROW).some((row) => this.#covered.get(row)?.some(isInTheWay));
    };
    const centre = [...choices, ...around].find(isFree) ?? choices[0];
    this.#target(centre, width, NAME_HEIGHT, selection);
    const field = svg("rect", { x: px(-width / 2), y: -8, width: px(width), height: 16, rx: 2 });
    const cross = svg("path", { class: "cross", d: `M${px(width / 2) + 3} -14l8 8m-8 0l8 -8` });
    return at({ x: centre.x, y: centre.y }, svg("g", { class: "name" }, field, svg("text", { y: 4.5 }, shortened(name)), cross));
  }

  #target(centre, width, height, selection) {
    for (const row of rowsAround(centre.y, height)) {
      if (!this.#covered.has(row)) this.#covered.set(row, []);
      this.#covered.get(row).push([centre.x - width / 2, centre.x + width / 2]);
    }
    if (selection) this.targets.push({ centre, width, height, selection });
  }

  #cover(line, width, selection) {
    for (const [a, b] of pairs(line)) {
      const steps = Math.ceil(Math.abs(a.y - b.y) / ROW) || 1;
      const run = Math.abs(a.x - b.x) / steps;
      for (let done = 0.5; done < steps; done++) this.#target(between(a, b, done / steps), run + width, width, selection);
    }
  }

  #sections() {
    const { drawing } = this;
    const owners = new Map([...drawing.sections.values()].map((section) => [section, []]));
    for (const piece of this.pieces) {
      const ends = Object.entries(piece.ends).filter(([port]) => port !== "a");
      owners.get(drawing.sectionOf(piece)).push(...ends.map(([port, end]) => ({ piece, port, way: end.way })));
    }
    return [...owners].map(([section, ways]) => {
      const strokes = ways.flatMap(({ port, way }) => {
        this.#cover(way, ROW / 2);
        if (port !== "reverse") return [stroke(way)];
        const [blade, rest] = poseAt(way, Math.min(units(20), 0.6 * length(way))).parts;
        return [stroke(blade, "reverse"), stroke(rest)];
      });
      const room = ({ way }) => Math.abs(way.at(-1).x - way[0].x) - Math.abs(way.at(-1).y - way[0].y) + length(way) / 10;
      const { piece, port, way } = least(ways, (each) => -room(each));
      const spots = [0.5, 0.6, 0.4, 0.7, 0.3, 0.8, 0.2, 0.9, 0.1].map((share) => poseAt(way, share * length(way)));
      const choices = () => [-0.5, 0.5].flatMap((y) => spots.map((spot) => plus(spot, { x: 0, y })));
      const selection = { kind: "edge", id: piece.node?.ports[port] ?? piece.edges[0].id };
      return this.#element("sections", "section", section, selection, spots[0], choices, ...strokes);
    });
  }

  *#marks() {
    const { drawing } = this;
    for (const node of drawing.nodes.values()) {
      const edges = drawing.edgesAt(node);
      const pose = { x: node.x, y: node.y, heading: heading(drawing.far(edges[0], node), node) };
      if (edges.length === 1) yield symbol(node.link ? "continuation" : (node.end?.kind ?? "open"), pose);
      else if (node.cut === "joint") yield symbol("joint", pose);
      else if (node.cut) yield at(pose, svg("rect", { class: "handle", x: -3, y: -3, width: 6, height: 6 }));
      else if (edges.length === 2) yield at(pose, svg("circle", { class: "handle", r: 2.5 }));
    }
  }

  *#points() {
    for (const { node } of this.pieces.filter((piece) => piece.node)) {
      const part = this.drawing.pieces.get(node.piece);
      const choices = () => [-23, 23].map((y) => plus(node, { x: 0, y: units(y) }));
      const selection = { kind: "node", id: node.id };
      if (isWorked(part)) yield this.#element("pieces", "point", part, selection, node, choices, symbol("point", node));
    }
  }

  // Each stands as far back as its setback says, and never on top of the one ahead of it.
  *#signals() {
    const rows = new Map();
    for (const signal of this.drawing.signals.values()) rows.set(this.endAt(signal), [...(rows.get(this.endAt(signal)) ?? []), signal]);
    for (const [{ piece, way }, signals] of rows) {
      const part = this.drawing.partOf(piece);
      const metres = Math.max(part.length_m ?? part.assumed_m ?? (piece.node ? 100 : 1000), 1);
      let [nearest, room] = [units(3), signals.reduce((sum, each) => sum + signalRoom(each) + SIGNAL_GAP, -SIGNAL_GAP)];
      const isDistant = (each) => Number(each.kind === "distant");
      for (const signal of signals.toSorted((a, b) => a.setback_m - b.setback_m || isDistant(a) - isDistant(b))) {
        const back = Math.max(nearest, Math.min((signal.setback_m / metres) * length(way), length(way) - room));
        const pose = signalPose(poseAtEnd(way, back));
        [nearest, room] = [back + signalRoom(signal) + SIGNAL_GAP, room - signalRoom(signal) - SIGNAL_GAP];
        const selection = { kind: "signal", id: signal.id };
        this.#cover([step(pose, -units(9)), step(pose, units(7) - SIGNAL_LENGTH)], units(18), selection);
        const choices = (half) => [
          step(pose, -SIGNAL_LENGTH - half - units(9)),
          ...[0, 12, 24].map((shift) => step(pose, -half - units(shift), units(22))),
          step(pose, half + units(6)),
        ];
        yield this.#element("signals", "signal", signal, selection, step(pose, -units(9)), choices, symbol(signal.kind, pose));
      }
    }
  }

  *#derailers() {
    for (const derailer of this.drawing.derailers.values()) {
      const { way } = this.endAt(derailer);
      const pose = poseAtEnd(way, Math.min(units(16), length(way) / 2));
      const selection = { kind: "derailer", id: derailer.id };
      this.#target(pose, units(18), units(20), selection);
      const choices = () => [23, -23].map((y) => plus(pose, { x: 0, y: units(y) }));
      yield this.#element("derailers", "derailer", derailer, selection, pose, choices, symbol("derailer", pose));
    }
  }

  #crossing(crossing) {
    const road = roadLine(this.drawing, Object.values(crossing.road).map(([x, y]) => ({ x, y })));
    const selection = { kind: "crossing", id: crossing.id };
    this.#cover(road, units(26), selection);
    const sides = [[road[1], road[0]], [road.at(-2), road.at(-1)]].map(([track, end]) => {
      const pose = { ...plus(track, heading(track, end), units(24)), heading: rightOf(heading(track, end)) };
      this.#target(step(pose, -units(26), -units(7)), units(26), units(14), selection);
      return symbol(crossing.entry.barriers.pairs ? "barrier" : "lights", pose);
    });
    const choices = (half) => [plus(road[0], { x: half + units(22), y: units(6) }), plus(road.at(-1), { x: -half - units(22), y: -units(6) })];
    const lines = ["road", "lane"].map((look) => svg("path", { class: look, d: pathData(road) }));
    return this.#element("crossings", "crossing", crossing, selection, road[1], choices, ...lines, ...sides);
  }
}

function rowsAround(y, height) {
  const [first, last] = [y - height / 2, y + height / 2].map((edge) => Math.round(edge / ROW));
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}
