// What is selected, and what can be done with it. A selection is { kind, id }, where the kind is
// "node", "edge", "signal", "derailer" or "crossing"; or { kind: "area", ids } with the ids of nodes.
import { isWorked } from "./drawing.mjs";
import { isAutomatic, placeCrossing, placeDerailer, placeSignal, turnRound, wayOf } from "./equipment.mjs";
import { distance, distanceTo, least, length, minus, nearestOn, onGrid, plus, poseAt, rightOf, rounded, TINY, UNIT_PX } from "./geometry.mjs";
import { svg, words } from "./page.mjs";
import { at, pathData } from "./picture.mjs";
import { moveNodes, removeNode, removeStretch, swapLegs } from "./track.mjs";

// How near the pointer must come to a node or to track, in units of the grid.
export const REACH = 0.35;

const find = (drawing, { kind, id }) => drawing[`${kind}s`].get(id);
const nodesOf = (drawing, { ids }) => ids.map((id) => drawing.nodes.get(id)).filter(Boolean);

export const exists = (drawing, selection) =>
  Boolean(selection?.kind === "area" ? nodesOf(drawing, selection).length : selection && find(drawing, selection));

// The spot that a pointer means: a node, a place on the track, or else a point of the grid.
export function snap(drawing, spot, reach = REACH, accept = () => true) {
  const node = drawing.nodeNear(spot, Math.max(REACH, reach - 0.25), (each) => drawing.edgesAt(each).every(accept));
  if (node) return { x: node.x, y: node.y };
  const edge = drawing.edgeNear(spot, reach, accept);
  if (!edge) return onGrid(spot);
  const segment = drawing.segment(edge);
  const near = nearestOn(segment, spot);
  const whole = [onGrid(near), { x: Math.round(near.x), y: near.y }].find((each) => distanceTo(segment, each) < TINY);
  return whole ?? rounded(near);
}

// All that lies at a spot, the likeliest first.
export function selectionsAt(picture, spot) {
  const { drawing, targets } = picture;
  const isHit = ({ centre, width, height }) => Math.abs(centre.x - spot.x) < width / 2 + 0.05 && Math.abs(centre.y - spot.y) < height / 2 + 0.05;
  const [close, node, edge] = [drawing.nodeNear(spot, 0.2), drawing.nodeNear(spot, REACH), drawing.edgeNear(spot, REACH)];
  const found = [
    close && { kind: "node", id: close.id },
    ...targets.filter(isHit).map((target) => target.selection).toReversed(),
    node && { kind: "node", id: node.id },
    ...["signal", "derailer"].flatMap((kind) =>
      [...drawing[`${kind}s`].values()].filter((each) => each.node === node?.id).map(({ id }) => ({ kind, id })),
    ),
    edge && { kind: "edge", id: edge.id },
  ];
  return [...new Map(found.filter(Boolean).map((each) => [each.kind + each.id, each])).values()];
}

function pieceOf({ drawing, pieces }, selection) {
  const part = find(drawing, selection);
  if (selection.kind === "node") return pieces.find((piece) => piece.node === part);
  const ends = drawing.stretchOf(part).nodes.filter((node) => drawing.degree(node) > 2);
  const junction = least(ends, (node) => distanceTo(drawing.segment(part), node));
  return pieces.find((piece) => (junction ? piece.node === junction : piece.edges.includes(part)));
}

// The selection's `title`, the `parts` that its fields edit (each as a group and an id), and the `tags`
// that say which fields and buttons it has.
export function describe(picture, selection) {
  const { drawing, pieces } = picture;
  if (!selection) return { title: "", parts: {}, tags: ["nothing"] };
  if (selection.kind === "area") return { title: words.area, parts: {}, tags: ["something"] };
  const { kind } = selection;
  const own = find(drawing, selection);
  const tags = ["something"];
  if (kind !== "node" && kind !== "edge") {
    const isMain = kind === "signal" && ["main", "entry", "exit"].includes(own.kind);
    tags.push(kind, isMain && "main", isMain && own.starts_train_routes !== false && "shunts");
    tags.push(kind === "crossing" && isAutomatic(own) && "automatic");
    return { title: `${words[kind]} ${own.name}`, parts: { [kind]: own.id }, tags };
  }
  const piece = pieceOf(picture, selection);
  if (!piece) {
    const what = drawing.degree(own) === 1 ? "end" : (own.cut ?? "bend");
    return { title: words[what], parts: {}, tags: [...tags, !own.link && what] };
  }
  const [part, section] = [drawing.partOf(piece), drawing.sectionOf(piece)];
  const parts = { piece: part.id, section: section.id };
  if (kind === "edge") {
    const isShared = pieces.some((other) => other !== piece && drawing.sectionOf(other) === section);
    tags.push("section", isShared && "shared", (section.use !== "running" || !section.detected) && "siding");
    return { title: `${words.section} ${section.name}`, parts, tags };
  }
  tags.push("junction", part.kind, isWorked(part) && "worked", part.kind !== "point" && "crossed");
  return { title: isWorked(part) ? `${words.point} ${part.name}` : words.diamond, parts, tags };
}

// The selection that shows a part of the sketch.
export function selectionOf(picture, group, id) {
  const element = picture.elements.find((each) => each.group === group && each.part.id === id);
  const piece = group === "pieces" && picture.pieces.find((each) => picture.drawing.partOf(each).id === id);
  if (element || !piece) return element?.selection;
  return piece.node ? { kind: "node", id: piece.node.id } : { kind: "edge", id: piece.edges[0].id };
}

// The spot by which a selection is found and moved.
export function anchorOf(drawing, selection) {
  if (selection.kind === "area") return nodesOf(drawing, selection)[0];
  const part = find(drawing, selection);
  if (selection.kind === "node") return part;
  if (selection.kind === "edge") return poseAt(drawing.segment(part), distance(...drawing.segment(part)) / 2);
  const [x, y] = Object.values(part.road ?? {})[0] ?? [];
  return drawing.nodes.get(part.node) ?? { x, y };
}

export function highlight(picture, selection) {
  const { drawing } = picture;
  const ring = (spot, radius = 11) => at({ x: spot.x, y: spot.y }, svg("circle", { r: radius }));
  if (!selection) return [];
  if (selection.kind === "area") return nodesOf(drawing, selection).map((node) => ring(node, 8));
  if (selection.kind !== "node" && selection.kind !== "edge") {
    const { spot } = picture.elements.find((each) => each.selection.id === selection.id && each.kind === selection.kind);
    if (selection.kind !== "derailer") return [ring(spot, 15)];
    return [ring(spot, 15), at(spot, svg("path", { class: "way", d: "M-34 0L-22 -8V8Z" }))];
  }
  const piece = pieceOf(picture, selection);
  const lines = (each, look) => svg("path", { class: look, d: Object.values(each.ends).map((end) => pathData(end.way)).join("") });
  if (selection.kind === "edge") {
    const others = picture.pieces.filter((each) => each !== piece && drawing.sectionOf(each) === drawing.sectionOf(piece));
    return [...others.map((each) => lines(each, "")), lines(piece, "piece")];
  }
  const marks = Object.entries(piece?.ends ?? {}).map(([port, { way }]) => {
    const pose = poseAt(way, Math.min(1.8, length(way)));
    const text = { normal: "N", reverse: "R", tip: "" }[port] ?? port;
    const others = Object.values(piece.ends).map((end) => poseAt(end.way, 1.8));
    // Names stand outside a junction, so these stand between its legs.
    const sides = [-12, 12].map((side) => plus(pose, rightOf(pose.heading), side / UNIT_PX));
    const spot = least(sides, (side) => others.reduce((sum, other) => sum + distance(side, other), 0));
    return at(spot, svg("text", { y: 4 }, text));
  });
  return [...(piece ? [lines(piece, "")] : []), ring(find(drawing, selection)), ...marks];
}

// Moves a selection so that its anchor comes as near as it can to a spot.
export function moveTo(drawing, selection, spot) {
  const anchor = anchorOf(drawing, selection);
  if (selection.kind === "area" || selection.kind === "edge") {
    const nodes = selection.ids ? nodesOf(drawing, selection) : drawing.stretchOf(find(drawing, selection)).nodes;
    moveNodes(drawing, [...new Set(nodes)], onGrid(minus(spot, anchor)));
    return;
  }
  const part = find(drawing, selection);
  if (selection.kind === "node") {
    const own = drawing.edgesAt(part);
    const to = own.length === 1 ? snap(drawing, spot, REACH, (edge) => !own.includes(edge)) : onGrid(spot);
    moveNodes(drawing, [part], minus(to, part));
    return;
  }
  const to = snap(drawing, spot, 0.7);
  if (selection.kind === "crossing") placeCrossing(drawing, to, part);
  // Along its own track it takes its joint with it. Anywhere else it leaves that behind.
  else if (!drawing.nodeNear(to, TINY)?.cut && isStraightOn(drawing, anchor, to)) moveNodes(drawing, [anchor], minus(to, anchor));
  else if (selection.kind === "signal") placeSignal(drawing, to, wayOf(drawing, part), part);
  else placeDerailer(drawing, to, part);
}

function isStraightOn(drawing, node, spot) {
  const ends = drawing.edgesAt(node).map((edge) => drawing.far(edge, node));
  const isInside = (each) => distanceTo(ends, each) < TINY && ends.every((end) => distance(end, each) > TINY);
  return ends.length === 2 && isInside(node) && isInside(spot);
}

export function turn(drawing, selection) {
  if (["signal", "derailer"].includes(selection.kind)) turnRound(drawing, find(drawing, selection));
  else if (selection.kind === "node" && find(drawing, selection).ports) swapLegs(drawing, find(drawing, selection));
}

export function remove(drawing, selection) {
  if (selection.kind === "area") {
    const inside = (edge) => [edge.a, edge.b].every((id) => selection.ids.includes(id));
    for (const edge of [...drawing.edges.values()].filter(inside)) drawing.removeEdge(edge);
  } else if (selection.kind === "node") removeNode(drawing, find(drawing, selection));
  else if (selection.kind === "edge") removeStretch(drawing, find(drawing, selection));
  else drawing[`${selection.kind}s`].delete(selection.id);
}
