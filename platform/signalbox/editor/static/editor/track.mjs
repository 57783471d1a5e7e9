// The edits that lay, move and remove track. Each throws a Refusal if it cannot be made.
import { Refusal } from "./drawing.mjs";
import { between, crossingOf, distance, distanceTo, dot, heading, least, pairs, plus, rounded, TINY } from "./geometry.mjs";
import { portsOf } from "./settle.mjs";

// A layout's positions lie within this.
const FURTHEST = 5000;
// The cosine of the narrowest angle at which two tracks may part.
const NARROWEST = 0.998;

// The node at a spot on the track. It is made if there is none.
export function nodeOnTrack(drawing, spot, accept = () => true) {
  const node = drawing.nodeNear(spot, TINY, (each) => drawing.edgesAt(each).some(accept));
  const edge = node ? null : drawing.edgeNear(spot, TINY, accept);
  return edge ? drawing.split(edge, spot) : node;
}

// The line from one spot to another. It changes level at 45°, next to the track that it leaves or joins.
export function lineBetween(drawing, from, to) {
  const isMidTrack = (spot) => {
    const node = drawing.nodeNear(spot, TINY);
    return node ? drawing.degree(node) > 1 : Boolean(drawing.edgeNear(spot, TINY));
  };
  const [run, rise] = [to.x - from.x, to.y - from.y];
  if (Math.abs(rise) < TINY || Math.abs(run) < Math.abs(rise) + TINY || (isMidTrack(from) && isMidTrack(to))) {
    return [from, to];
  }
  const slope = { x: Math.sign(run) * Math.abs(rise), y: rise };
  return [from, isMidTrack(from) ? plus(from, slope) : plus(to, slope, -1), to];
}

// A point's branch from a spot. `way` has the signs of its x and y.
export const branchFrom = (spot, way) => [spot, plus(spot, way, 2), plus(plus(spot, way, 2), { x: way.x, y: 0 }, 2)];

// Lays track along a line. It joins every track that it touches. Returns its nodes.
export function layTrack(drawing, line) {
  const spots = [line[0], ...pairs(line).flatMap((segment) => [...touches(drawing, segment), segment[1]])];
  const nodes = spots.map((spot) => nodeOnTrack(drawing, spot) ?? drawing.addNode(spot));
  for (const [index, node] of nodes.entries()) clearForJunction(drawing, node, spots[index + 1] ?? spots[index - 1]);
  const met = nodes.map((node) => ({ section: drawing.edgesAt(node)[0]?.section, isEnd: drawing.degree(node) === 1 }));
  const edges = pairs(nodes).map(([a, b]) => drawing.add("edges", a.x <= b.x ? { a: a.id, b: b.id } : { a: b.id, b: a.id }));
  for (const node of nodes) requireRoom(drawing, node);
  // Two sections that the new track connects stay two.
  const touched = [...met.keys()].filter((index) => met[index].section);
  for (const [first, last] of pairs(touched)) {
    if (met[first].section === met[last].section || nodes[first].cut || nodes[last].cut) continue;
    const end = [last, first].find((index) => met[index].isEnd && drawing.degree(nodes[index]) === 2);
    const longest = least(edges.slice(first, last), (edge) => -distance(...drawing.segment(edge)));
    (nodes[end] ?? halve(drawing, longest)).cut = "joint";
  }
  return nodes;
}

const halve = (drawing, edge) => drawing.split(edge, between(...drawing.segment(edge), 0.5));

// Where a segment meets track between its two ends, in order.
function touches(drawing, segment) {
  const found = [...drawing.nodes.values()].filter((node) => distanceTo(segment, node) < TINY);
  for (const edge of drawing.edges.values()) found.push(crossingOf(segment, drawing.segment(edge)));
  return found
    .filter((spot) => spot && segment.every((end) => distance(spot, end) > TINY))
    .toSorted((a, b) => distance(segment[0], a) - distance(segment[0], b))
    .filter((spot, index, all) => !index || distance(spot, all[index - 1]) > TINY);
}

// A joint cannot lie on a point, so one that is in the way of a branch moves back before the tip.
function clearForJunction(drawing, node, toward) {
  if (node.link) throw new Refusal("crowded");
  if (!node.cut || drawing.degree(node) !== 2) return;
  const behind = least(drawing.edgesAt(node), (edge) => dot(drawing.headingFrom(node, edge), heading(node, toward)));
  const ahead = drawing.edgesAt(node).find((edge) => edge !== behind);
  const back = Math.min(1, distance(...drawing.segment(behind)) / 2);
  const moved = drawing.split(behind, plus(node, drawing.headingFrom(node, behind), back));
  const inner = drawing.edgesAt(node).find((edge) => edge !== ahead);
  const outer = drawing.edgesAt(moved).find((edge) => edge !== inner);
  Object.assign(inner, { piece: ahead.piece, section: ahead.section });
  for (const each of drawing.equipmentAt(node)) {
    Object.assign(each, { node: moved.id, edge: each.edge === ahead.id ? inner.id : outer.id });
  }
  moved.cut = node.cut;
  delete node.cut;
}

function requireRoom(drawing, node) {
  const edges = drawing.edgesAt(node);
  const headings = edges.map((edge) => drawing.headingFrom(node, edge));
  if (Math.max(Math.abs(node.x), Math.abs(node.y)) > FURTHEST) throw new Refusal("tooFar");
  const isFolded = headings.some((one, index) => headings.slice(0, index).some((other) => dot(one, other) > NARROWEST));
  if (isFolded || edges.some((edge) => distance(...drawing.segment(edge)) < TINY)) throw new Refusal("overlaps");
  if (edges.length > 2 && (node.cut || !portsOf(drawing, node))) throw new Refusal("crowded");
}

// Moves nodes, and the roads over the track between them. A single end that lands on track joins it.
export function moveNodes(drawing, nodes, shift) {
  const moved = new Set(nodes);
  for (const { road } of drawing.crossings.values()) {
    for (const [name, [x, y]] of Object.entries(road)) {
      const isCarried = drawing.edgeNear({ x, y }, TINY, (edge) => drawing.segment(edge).every((end) => moved.has(end)));
      if (isCarried) road[name] = [x + shift.x, y + shift.y];
    }
  }
  for (const node of moved) Object.assign(node, rounded(plus(node, shift)));
  if (moved.size === 1 && drawing.degree(nodes[0]) === 1 && !nodes[0].link) moved.add(joinEnd(drawing, nodes[0]));
  for (const node of moved) {
    const isApart = (edge) => !drawing.segment(edge).some((end) => moved.has(end));
    if (drawing.degree(node) && drawing.edgeNear(node, TINY, isApart)) throw new Refusal("overlaps");
    for (const each of [node, ...drawing.edgesAt(node).map((edge) => drawing.far(edge, node))]) {
      requireRoom(drawing, each);
      // A leg that was dragged to the other side has turned the point round.
      const ports = each.ports?.tip && drawing.degree(each) === 3 && portsOf(drawing, each);
      if (ports && ports.tip !== each.ports.tip) each.ports = ports;
    }
  }
}

// Returns the node that the end has become.
function joinEnd(drawing, end) {
  const [edge] = drawing.edgesAt(end);
  const target = nodeOnTrack(drawing, end, (each) => each !== edge);
  if (!target) return end;
  const isEnd = drawing.degree(target) === 1;
  if (!isEnd && drawing.equipmentAt(end).length) throw new Refusal("inUse");
  clearForJunction(drawing, target, drawing.far(edge, end));
  const { section } = drawing.edgesAt(target)[0];
  for (const each of drawing.equipmentAt(end)) each.node = target.id;
  drawing.reattach(edge, end, target);
  if (isEnd) target.cut ??= end.cut;
  if (section !== edge.section) (isEnd ? target : halve(drawing, edge)).cut = "joint";
  return target;
}

export function removeStretch(drawing, edge) {
  for (const each of drawing.stretchOf(edge).edges) drawing.removeEdge(each);
}

// Removes what a node is: a junction's branch, a joint, a bend, or the last edge of a track.
export function removeNode(drawing, node) {
  const edges = drawing.edgesAt(node);
  if (edges.length > 2) {
    const branches = edges.length === 3 ? [portsOf(drawing, node).reverse] : [node.ports.a2, node.ports.b2];
    for (const id of branches) if (drawing.edges.has(id)) removeStretch(drawing, drawing.edges.get(id));
  } else if (drawing.equipmentAt(node).length) throw new Refusal("inUse");
  else if (edges.length === 1) drawing.removeEdge(edges[0]);
  else if (node.cut) {
    // Lengths that somebody gave are kept, as those of two pieces in one section.
    const areKnown = edges.every((edge) => Number.isFinite(drawing.pieces.get(edge.piece).length_m));
    if (node.cut === "joint" && areKnown) node.cut = "division";
    else delete node.cut;
  } else for (const end of drawing.segment(drawing.straighten(node))) requireRoom(drawing, end);
}

// Mirrors the whole drawing in its place. `axis` is "x" for left to right, or "y".
export function mirror(drawing, axis) {
  const nodes = [...drawing.nodes.values()].toSorted((a, b) => a[axis] - b[axis]);
  const sum = nodes.length && Math.round(nodes[0][axis] + nodes.at(-1)[axis]);
  for (const node of nodes) node[axis] = sum - node[axis];
  const index = "xy".indexOf(axis);
  for (const { road } of drawing.crossings.values()) for (const place of Object.values(road)) place[index] = sum - place[index];
}

export function makeFlyover(drawing, node) {
  const above = drawing.addNode(node);
  for (const port of ["a2", "b2"]) drawing.reattach(drawing.edges.get(node.ports[port]), node, above);
}

// Swaps a point's normal and reverse legs, or puts a single slip's curve on the other side.
export function swapLegs(drawing, node) {
  const swaps = node.ports.tip ? { normal: "reverse", reverse: "normal" } : { a1: "a2", a2: "a1", b1: "b2", b2: "b1" };
  const swapped = (port) => swaps[port] ?? port;
  const part = drawing.pieces.get(node.piece);
  node.ports = Object.fromEntries(Object.keys(node.ports).map((port) => [port, node.ports[swapped(port)]]));
  part.fouling = (part.fouling ?? []).map(swapped);
  if (node.ports.tip) part.diverging = (part.diverging ?? ["reverse"]).map(swapped);
}

export function toggleBuffer(drawing, node) {
  if (!node || drawing.degree(node) !== 1 || node.link) throw new Refusal("needsEnd");
  node.end = { ...node.end, to: "boundary", kind: node.end?.kind === "buffer" ? "open" : "buffer" };
}
